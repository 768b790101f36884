"""Terms of the likelihood that several assessments share."""

from assessments.likelihood.recruitment import RecruitmentPenalty

__all__ = ["RecruitmentPenalty"]
