"""Terms of the likelihood, and choices of parameters, that several assessments share."""

from assessments.likelihood.recruitment import RecruitmentPenalty
from assessments.likelihood.sharing import Sharing

__all__ = ["RecruitmentPenalty", "Sharing"]
