from isoline_app.review.evidence import in_words


def test_an_st_episode_is_told_in_words():
    evidence = {"lead": "II", "leads": ["II", "V1"], "deviation_mv": -0.187, "peak_s": 1030.0}
    evidence |= {"reference_mv": 0.0856, "qrs_ratio": 0.9}
    event = {"kind": "st_episode", "start_s": 915, "end_s": 1050, "evidence": evidence}
    assert in_words(event) == (
        "2 min 15 s; lead II; 0.19 mV below the patient's own level; seen in II, V1"
    )
