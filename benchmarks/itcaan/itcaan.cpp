// Case BEst20 in TMB, with the parameters and the objective of assessments/itcaan.
// It saves the same work: rates are worked out once a year, empty ages and empty cells are skipped, and tag cohorts
// are pooled once in the plus group. Arrays of slots say where each quantity stands in `values`.
#include <TMB.hpp>

template <class Type>
Type normal(Type residual, Type log_sd) {
  Type z = residual * exp(-log_sd);
  return log_sd + z * z / 2;
}

// The sum of count ln(count / expected) for one cell, with the constant kept off the tape.
template <class Type>
Type deviance(Type count, Type expected) {
  return asDouble(count) > 0 ? count * (log(count) - log(expected)) : Type(0);
}

template <class Type>
Type objective_function<Type>::operator()() {
  PARAMETER_VECTOR(x);
  DATA_VECTOR(constants); DATA_IVECTOR(parameters); DATA_IARRAY(averaged);
  DATA_IARRAY(recruits); DATA_IARRAY(initial); DATA_IARRAY(catchability); DATA_IARRAY(selectivity);
  DATA_IARRAY(mortality); DATA_IARRAY(movement); DATA_IARRAY(reporting); DATA_IARRAY(scale); DATA_IARRAY(sd);
  DATA_IVECTOR(area); DATA_VECTOR(timing); DATA_ARRAY(log_effort); DATA_ARRAY(log_total); DATA_VECTOR(sd_shift);
  DATA_ARRAY(counts);
  DATA_IVECTOR(year); DATA_IVECTOR(population); DATA_ARRAY(releases); DATA_ARRAY(recoveries);
  DATA_IVECTOR(pool); DATA_IVECTOR(joined); DATA_VECTOR(late); DATA_IVECTOR(example);
  DATA_ARRAY(reports); DATA_ARRAY(to_come); DATA_SCALAR(perfect);
  DATA_IVECTOR(first); DATA_IVECTOR(second); DATA_IVECTOR(penalty_sd); DATA_VECTOR(penalty_shift);

  const int Y = movement.dim[0], P = movement.dim[1], R = movement.dim[2];
  const int K = selectivity.dim[0], A = selectivity.dim[1], G = reporting.dim[1];

  vector<Type> values = constants;
  for (int i = 0; i < x.size(); i++) values(parameters(i)) = x(i);
  vector<Type> natural = exp(values);
  for (int i = 0; i < averaged.dim[0]; i++)
    natural(averaged(i, 0)) = (natural(averaged(i, 1)) + natural(averaged(i, 2)) + natural(averaged(i, 3))) / 3;

  // Movement and reporting are constant in time.
  matrix<Type> T(P, R), reported(P, G);
  for (int p = 0; p < P; p++) {
    for (int r = 0; r < R; r++) T(p, r) = natural(movement(0, p, r));
    T.row(p) /= T.row(p).sum();
    for (int g = 0; g < G; g++) reported(p, g) = T(p, area(g)) * invlogit(values(reporting(0, g)));
  }

  Type nll = perfect;
  array<Type> taken(Y, G, A), survival(Y, P, A);
  matrix<Type> N(P, A), Z(R, A), S(R, A), F(G, A), X(R, A);
  vector<Type> seen(A);
  for (int p = 0; p < P; p++)
    for (int a = 1; a < A; a++) N(p, a) = natural(initial(p, a - 1));
  for (int y = 0; y < Y; y++) {
    for (int p = 0; p < P; p++) N(p, 0) = natural(recruits(y, p));
    for (int r = 0; r < R; r++) Z.row(r).fill(natural(mortality(y, r)));
    for (int g = 0; g < G; g++) {
      Type level = natural(catchability(y, g)) * exp(log_effort(y, g));
      for (int a = 0; a < A; a++) Z(area(g), a) += F(g, a) = level * natural(selectivity(g, a));
    }
    for (int r = 0; r < R; r++)
      for (int a = 0; a < A; a++) {
        S(r, a) = exp(-Z(r, a));
        X(r, a) = 0;
        for (int p = 0; p < P; p++) X(r, a) += N(p, a) * T(p, r);
      }
    for (int k = 0; k < K; k++) {
      int r = area(k);
      Type size = 0;
      for (int a = 0; a < A; a++) {
        if (k < G) taken(y, k, a) = F(k, a) / Z(r, a) * (1 - S(r, a));
        seen(a) = X(r, a) * (k < G ? taken(y, k, a) : natural(selectivity(k, a)) * exp(-timing(k) * Z(r, a)));
        nll += deviance(counts(y, k, a), seen(a));
        size += counts(y, k, a);
      }
      Type log_seen = log(seen.sum());
      nll += size * (log_seen - log(size));
      nll += normal(values(scale(y, k)) + log_seen - log_total(y, k), values(sd(y, k)) + sd_shift(k));
    }
    for (int p = 0; p < P; p++) {
      for (int a = 0; a < A; a++) {
        survival(y, p, a) = 0;
        for (int r = 0; r < R; r++) survival(y, p, a) += T(p, r) * S(r, a);
      }
      N(p, A - 1) *= survival(y, p, A - 1);
      N(p, A - 1) += N(p, A - 2) * survival(y, p, A - 2);
      for (int a = A - 2; a > 0; a--) N(p, a) = N(p, a - 1) * survival(y, p, a - 1);
    }
  }

  matrix<Type> ahead(example.size(), Y + 1);
  ahead.setZero();
  for (int c = 0; c < example.size(); c++) {
    int p = population(example(c));
    for (int y = Y - 1; y >= 0; y--) {
      ahead(c, y) = survival(y, p, A - 1) * ahead(c, y + 1);
      if (asDouble(to_come(c, y)) > 0) nll -= to_come(c, y) * log(survival(y, p, A - 1));
      for (int g = 0; g < G; g++) {
        Type chance = reported(p, g) * taken(y, g, A - 1);
        ahead(c, y) += chance;
        if (asDouble(reports(c, y, g)) > 0) nll -= reports(c, y, g) * log(chance);
      }
    }
  }
  vector<Type> alive(A);
  for (int l = 0; l < year.size(); l++) {
    int p = population(l);
    Type released = 0, found = late(l), predicted = 0;
    for (int a = 0; a < A; a++) released += alive(a) = releases(l, a);
    for (int y = year(l); y < joined(l); y++) {
      int youngest = y - year(l);
      for (int g = 0; g < G; g++) {
        Type expected = 0;
        for (int a = youngest; a < A; a++) expected += alive(a) * taken(y, g, a);
        expected *= reported(p, g);
        nll += deviance(recoveries(l, y, g), expected);
        found += recoveries(l, y, g);
        predicted += expected;
      }
      alive(A - 1) = alive(A - 1) * survival(y, p, A - 1) + alive(A - 2) * survival(y, p, A - 2);
      for (int a = A - 2; a > youngest; a--) alive(a) = alive(a - 1) * survival(y, p, a - 1);
    }
    if (asDouble(late(l)) > 0) nll -= late(l) * log(alive(A - 1));
    nll += deviance(released - found, released - predicted - alive(A - 1) * ahead(pool(l), joined(l)));
  }

  for (int i = 0; i < first.size(); i++)
    nll += normal(values(first(i)) - values(second(i)), values(penalty_sd(i)) + penalty_shift(i));
  return nll;
}
