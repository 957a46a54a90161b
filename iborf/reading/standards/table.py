"""The known standards, each from its own specification.

Headers are compared by their letters and digits, in any case. "a | b" is the first of those columns
that the table has and fills; "a + b" is both; "--" stands for the two letters of an SDTM domain.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

OTHER_COLUMNS = "*"
_NOT_ZERO = r"[0.]*[1-9].*"


@dataclass(frozen=True)
class Standard:
    title: str
    id: str
    time: str
    signal: str = ""
    value: str = ""
    """If empty, the columns of measurements are guessed."""
    unit: str = ""
    """For each choice of ``value``, its column of units; or, for all, the first that there is."""
    events: str = ""
    needs: tuple[str, ...] = ()
    """Columns that it must have, beside those of the roles."""
    qualifiers: tuple[str, ...] = ()
    """They become part of a signal's name, where they differ within it."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """By column, a pattern for the cells of rows that hold no measurement."""
    others: str = ""
    """Its further columns, which are never the label or a signal."""
    time_unit: str | None = None
    signal_names: Mapping[str, str] = field(default_factory=dict)
    value_unit: str = ""


STANDARDS = (
    Standard(
        "an OMOP measurement table",
        id="person_id",
        time="measurement_datetime | measurement_date + measurement_time | measurement_date",
        signal="concept_name | measurement_concept_id | measurement_source_value",
        value="value_as_number",
        unit="unit_source_value | unit_concept_id",
        needs=("measurement_concept_id",),
        left_out={"measurement_concept_id": "0"},
        others="measurement_type_concept_id | operator_concept_id | provider_id",
    ),
    Standard(
        "FHIR Observations",
        id="subject.reference | subject.identifier.value",
        time="effectiveDateTime | issued",
        signal="code.text",
        value="valueQuantity.value",
        unit="valueQuantity.unit | valueQuantity.code",
        qualifiers=("bodySite.text",),
        left_out={"status": "entered-in-error|cancelled"},
        others="resourceType | valueQuantity.system | valueInteger | valueCodeableConcept.text",
    ),
    Standard(
        "Synthea's observations",
        id="PATIENT",
        time="DATE",
        signal="DESCRIPTION",
        value="VALUE",
        unit="UNITS",
        needs=("CODE",),
        others="CATEGORY | TYPE | ENCOUNTER",
    ),
    Standard(
        "a CDISC ADaM table",
        id="USUBJID",
        time="ADTM | ADT | ADY | AVISITN",
        signal="PARAM | PARAMCD",
        value="AVAL",
        unit="AVALU",
        qualifiers=("ATPT",),
        left_out={"DTYPE": ".+"},
    ),
    Standard(
        "a CDISC SDTM findings table",
        id="USUBJID",
        time="--DTC | --DY | VISITDY | VISITNUM",
        signal="--TESTCD | --TEST",
        value="--STRESN | --ORRES",
        unit="--STRESU | --ORRESU",
        qualifiers=("--SPEC", "--CAT", "--POS", "--LOC", "--LAT"),
        left_out={"--STAT": "NOT DONE"},
        others="DOMAIN | --SEQ | --NRIND | --BLFL | --METHOD | VISIT",
    ),
    Standard(
        "a MIMIC table of events",
        id="stay_id | icustay_id | hadm_id | subject_id",
        time="charttime",
        signal="label | itemid",
        needs=("itemid",),
        value="valuenum | value",
        unit="valueuom",
        left_out={"error": "1"},
        others="warning | flag | priority | cgid | caregiver_id | resultstatus | stopped",
    ),
    Standard(
        "an eICU table of lab results",
        id="patientunitstayid",
        time="labresultoffset",
        signal="labname",
        value="labresult",
        unit="labmeasurenamesystem",
        others="labtypeid",
        time_unit="min",
    ),
    Standard(
        "an eICU table of nurses' charts",
        id="patientunitstayid",
        time="nursingchartoffset",
        signal="nursingchartcelltypevalname",
        value="nursingchartvalue",
        qualifiers=("nursingchartcelltypevallabel",),
        time_unit="min",
    ),
    Standard(
        "an eICU table of vital signs",
        id="patientunitstayid",
        time="observationoffset",
        others="vitalperiodicid | vitalaperiodicid",
        time_unit="min",
    ),
    Standard(
        "a NONMEM data set",
        id="ID",
        time="TIME",
        value="DV",
        needs=("AMT | EVID | MDV",),
        qualifiers=("DVID", "CMT"),
        left_out=dict.fromkeys(("MDV", "EVID", "AMT"), _NOT_ZERO) | {"C": "C"},
        others="RATE | SS | II | ADDL",
    ),
    Standard(
        "InfluxDB's annotated CSV",
        id=OTHER_COLUMNS,
        time="_time",
        signal="_field",
        value="_value",
        needs=("_measurement", "table"),
        qualifiers=("_measurement",),
        others="result | _start | _stop",
    ),
    Standard(
        "results from the Water Quality Portal",
        id="MonitoringLocationIdentifier | Location_Identifier",
        time="ActivityStartDate + ActivityStartTime/Time | ActivityStartDate + Activity_StartTime"
        " | ActivityStartDate",
        signal="CharacteristicName | Result_Characteristic",
        value="ResultMeasureValue | Result_Measure",
        unit="ResultMeasure/MeasureUnitCode | Result_MeasureUnit",
        qualifiers=(
            "ActivityMediaName | Activity_Media",
            "ResultSampleFractionText | Result_SampleFraction",
        ),
        others="Result_CharacteristicGroup | OrganizationIdentifier | ActivityTypeCode",
    ),
    Standard(
        "ZTF detections",
        id="objectId | oid",
        time="mjd | jd | candidate.jd",
        signal="fid | candidate.fid",
        value="magpsf | candidate.magpsf",
        signal_names={"1": "g", "2": "r", "3": "i"},
        value_unit="mag",
    ),
    Standard(
        "ZTF light curves",
        id="oid",
        time="mjd | hjd",
        signal="filtercode",
        value="mag",
        value_unit="mag",
    ),
    Standard(
        "LSST detections",
        id="diaObjectId | objectId",
        time="midpointMjdTai | midPointTai | expMidptMJD",
        signal="band | filterName",
        value="psfFlux | psFlux",
        time_unit="d",
        value_unit="nJy",
    ),
    Standard(
        "Movebank tracks",
        id="individual-local-identifier | individual_id | tag-local-identifier",
        time="timestamp",
        needs=("location-lat", "location-long"),
        left_out={"visible": "false"},
        others="event-id | sensor-type | study-name | utm-easting | utm-northing | utm-zone",
    ),
    Standard(
        "a process-mining log",
        id="case:concept:name",
        time="time:timestamp",
        events="concept:name",
        left_out={"lifecycle:transition": "schedule|start|assign|suspend|resume"},
    ),
    Standard(
        "a process-mining log",
        id="Case ID",
        time="Complete Timestamp | Start Timestamp | End Timestamp",
        events="Activity",
    ),
)
