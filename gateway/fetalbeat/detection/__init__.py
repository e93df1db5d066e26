"""The tracker: both hearts' beats in one lead or several.

    live, whole   which excerpts to examine, and `readings` of what they show
    watch         when to follow what is known, and when to survey again
    memory        the two ways through an excerpt:
        survey      search -> learning -> cancel, and look underneath -> roles
        following   each known source in turn: match -> rhythm -> cancel
    findings      the beats that pass `soundness`, and why a second has none

`waveform` holds the filters and the cancellation, `rhythm` the model of beats in time, and `roles`
the explanations for what is found.
"""
