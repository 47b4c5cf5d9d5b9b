"""SNOMED CT and IEEE 11073 codes, as in DICOM's context groups and the PhysioNet Challenge 2021."""

SNOMED, LOINC, MDC = "http://snomed.info/sct", "http://loinc.org", "urn:iso:std:iso:11073:10101"
UCUM = "http://unitsofmeasure.org"
OWN = "urn:isoline"

FINDINGS = {
    "asystole": (MDC, "199684"),
    "pause": (MDC, "199716"),
    "bradycardia": (SNOMED, "426627000"),
    "extreme_bradycardia": (SNOMED, "426627000"),
    "tachycardia": (MDC, "199728"),
    "extreme_tachycardia": (MDC, "199728"),
    "atrial_fibrillation": (SNOMED, "164889003"),
    "atrial_flutter": (SNOMED, "164890007"),
    "pac": (SNOMED, "284470004"),
    "blocked_pac": (SNOMED, "251170000"),
    "supraventricular_tachycardia": (SNOMED, "426761007"),
    "pvc": (SNOMED, "427172004"),
    "ventricular_couplet": (SNOMED, "251182009"),
    "ventricular_bigeminy": (SNOMED, "11157007"),
    "ventricular_trigeminy": (SNOMED, "251180001"),
    "ventricular_tachycardia": (SNOMED, "164895002"),
    "ventricular_fibrillation": (SNOMED, "164896001"),
    "av_block_1": (SNOMED, "270492004"),
    "av_block_2_mobitz_1": (SNOMED, "54016002"),
    "av_block_2_mobitz_2": (SNOMED, "426183003"),
    "av_block_2_two_to_one": (SNOMED, "195042002"),
    "av_block_high_grade": (SNOMED, "195042002"),
    "av_block_3": (SNOMED, "27885002"),
    "paced_rhythm": (SNOMED, "10370003"),
    "lead_off": (MDC, "196880"),
}
LEADS = {"I": "131329", "II": "131330", "III": "131389", "V5": "131335"}
