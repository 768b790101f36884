"""SAM's joint likelihood and its Laplace approximation, written out plainly and differentiated numerically.

Missing observations are random effects, as in SAM. `u` has a leading axis of many points, and may be complex.
"""

import numpy as np

from tests.assessments.sam.made_up import FIRST_YEAR


def normal(residual, sd, correlation):
    z = residual / sd
    quadratic = (z @ np.linalg.inv(correlation) * z).sum(axis=-1)
    constant = len(correlation) * np.log(2 * np.pi) + np.linalg.slogdet(correlation)[1]
    return 0.5 * (constant + quadratic) + np.log(sd + 0 * z).sum(axis=-1)


class Plain:
    def __init__(self, stock, theta):
        self.stock, self.theta, self.t = stock, theta, stock.tables
        self.c = {name: np.array(value) for name, value in stock.config.items()}
        self.years, self.ages = stock.numbers.shape
        self.state = self.c["keyLogFsta"][0]
        self.width = self.ages + self.state.max() + 1
        caught = np.flatnonzero(self.state >= 0)
        self.fleets = [(0, caught, self.t["cn"][:, caught])]  # first row, ages, values
        for index in stock.indices:
            ages = np.arange(index.ages[0], index.ages[1] + 1) - stock.first_age if index.ages[0] >= 0 else [0]
            self.fleets.append((index.first_year - FIRST_YEAR, np.array(ages), index.values))
        self.missing = sum(int((~(values > 0)).sum()) for _, _, values in self.fleets)

    def objective(self, states):
        """From states (year, state) near their mode. Also returns that mode, and the covariance there."""
        u = np.concatenate([states.ravel(), np.zeros(self.missing)])
        self.joint(u[None], guess=u)
        for _ in range(30):
            gradient, hessian = self.derivatives(u)
            step = np.linalg.solve(hessian, gradient)
            u -= step
            if abs(step).max() < 1e-8:
                value = self.joint(u[None])[0] + 0.5 * np.linalg.slogdet(hessian / (2 * np.pi))[1]
                return value, u[: states.size].reshape(states.shape), np.linalg.inv(hessian)
        raise AssertionError("no mode")

    def derivatives(self, u):
        """A complex step gives the gradient, and its central differences the Hessian."""
        unit, (i, j) = np.eye(u.size), np.tril_indices(u.size)
        near = (abs(i - j) <= 4 * self.width) | (i >= u.size - self.missing)
        i, j, hessian = i[near], j[near], np.zeros(unit.shape)
        above, below = (self.joint(u + 1e-20j * unit[i] + step * unit[j]).imag / 1e-20 for step in (1e-5, -1e-5))
        hessian[i, j] = hessian[j, i] = (above - below) / 2e-5
        return self.joint(u + 1e-20j * unit).imag / 1e-20, hessian

    def joint(self, u, guess=None):
        """With `guess`, each missing observation in it is set to its prediction."""
        t, states = self.t, u[:, : self.years * self.width].reshape(len(u), self.years, -1)
        n, log_f = states[..., : self.ages], states[..., self.ages :]
        f = np.exp(log_f)[..., self.state] * (self.state >= 0)
        z = f + t["nm"]
        ssb = (np.exp(n - t["pf"] * f - t["pm"] * t["nm"]) * t["sw"] * t["mo"]).sum(axis=-1)
        total, place = self.process(n, log_f, z, ssb), self.years * self.width
        for fleet, (first, ages, values) in enumerate(self.fleets):
            for year, row in enumerate(values, start=first):
                predicted = self.predict(fleet, year, ages, n[:, year], f[:, year], z[:, year], ssb[:, year])
                observed = np.log(np.where(row > 0, row, 1.0)) + 0 * predicted
                for cell in np.flatnonzero(~(row > 0)):
                    if guess is not None:
                        guess[place] = predicted[0, cell]
                    observed[:, cell], place = u[:, place], place + 1
                total += normal(
                    observed - predicted, self.sd(fleet, year, ages, predicted), self.correlation(fleet, ages)
                )
        return total

    def process(self, n, log_f, z, ssb):
        c, theta, total = self.c, self.theta, 0
        states = np.arange(log_f.shape[-1])
        apart, rho = abs(states[:, None] - states), np.tanh(theta["itrans_rho"].sum())
        correlation = [apart == 0, np.where(apart, rho, 1.0), rho**apart][c["corFlag"]]
        f_sd = np.exp(theta["logSdLogFsta"][[c["keyVarF"][0][list(self.state).index(k)] for k in states]])
        for year in range(1, self.years):
            total = total + normal(log_f[:, year] - log_f[:, year - 1], f_sd, correlation * 1.0)
            survivors = np.exp(n[:, year - 1] - z[:, year - 1])
            survivors[:, -2] += c["maxAgePlusGroup"][0] * survivors[:, -1]
            recruits = self.recruits(year, n[:, year - 1, 0], ssb[:, max(year - self.stock.first_age, 0)])
            expected = np.column_stack([recruits, np.log(survivors[:, :-1])])
            total += normal(n[:, year] - expected, np.exp(theta["logSdLogN"][c["keyVarLogN"]]), np.eye(self.ages))
        return total

    def recruits(self, year, before, ssb):
        code, pars = self.c["stockRecruitmentModelCode"], self.theta["rec_pars"]
        if code == 0:
            return before
        if code == 3:
            return pars[(self.c["constRecBreaks"] < FIRST_YEAR + year).sum()] + 0 * before
        if code == 61:
            return pars[0] - pars[1] + np.where(np.log(ssb).real < pars[1], np.log(ssb), pars[1])
        crowding = ssb * np.exp(pars[1])
        return pars[0] + np.log(ssb) - (crowding if code == 1 else np.log(1 + crowding))

    def keyed(self, name, keys):
        return np.where(keys >= 0, np.append(self.theta[name], 0.0)[keys], 0.0)

    def predict(self, fleet, year, ages, n, f, z, ssb):
        c, t = self.c, self.t
        if fleet == 0:
            predicted = n[:, ages] + np.log(f[:, ages] / z[:, ages] * (1 - np.exp(-z[:, ages])))
            for scaled, keys in zip(c["keyScaledYears"], c["keyParScaledYA"], strict=True):
                predicted -= self.keyed("logScale", keys[ages]) * (scaled == FIRST_YEAR + year)
            return predicted
        q, power = (
            self.keyed("logFpar", c["keyLogFpar"][fleet, ages]),
            np.exp(self.keyed("logQpow", c["keyQpow"][fleet, ages])),
        )
        alive, code = np.exp(n - self.stock.indices[fleet - 1].timing * z), c["keyBiomassTreat"][fleet]
        if code < 0:
            alive[:, ages[-1]] += c["maxAgePlusGroup"][fleet] * alive[:, ages[-1] + 1 :].sum(axis=-1)
            return q + power * np.log(alive[:, ages])
        exploitable = (f * np.exp(n - z / 2) * t["cw"][year]).sum(axis=-1) / f.sum(axis=-1)
        amount = {0: ssb, 2: exploitable, 5: alive @ t["sw"][year], 6: alive.sum(axis=-1)}[code]
        return q + power * np.log(amount)[:, None]

    def sd(self, fleet, year, ages, predicted):
        s, link = self.keyed("logSdLogObs", self.c["keyVarObs"][fleet, ages]), self.c["predVarObsLink"][fleet, ages]
        linked = np.sqrt(np.log(1 + np.exp(s + np.expm1(self.keyed("predVarObs", link)) * predicted)))
        sd = np.where(link >= 0, linked, np.exp(s))
        for when, number, age, weight in self.stock.weights:
            if (when, number) == (FIRST_YEAR + year, fleet + 1):
                cell = 0 if age < 0 else list(ages).index(age - self.stock.first_age)
                sd[:, cell] = np.sqrt(weight) if self.c["fixVarToWeight"][fleet] else np.exp(s[cell]) / np.sqrt(weight)
        return sd

    def correlation(self, fleet, ages):
        structure, triangle = self.c["obsCorStruct"][fleet].strip('"'), np.eye(len(ages))
        if structure == "AR":
            position = np.append(
                0, np.exp(self.theta["transfIRARdist"][self.c["keyCorObs"][fleet, ages[:-1]]]).cumsum()
            )
            return 0.5 ** abs(position[:, None] - position)
        if structure == "US":
            triangle[np.tril_indices(len(ages), -1)] = self.theta["sigmaObsParUS"]
        product = triangle @ triangle.T
        return product / np.sqrt(np.outer(product.diagonal(), product.diagonal()))
