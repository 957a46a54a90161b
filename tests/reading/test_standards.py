"""A small table in each standard, with the columns that its specification gives."""

import json

import pytest

from iborf.reading.standards.table import STANDARDS

DAYS = [f"2024-03-0{day}" for day in (1, 3, 8)]


def table(header, *templates):
    """A row for each template, for two subjects ``s`` at three times ``t``, on the days ``d``."""
    rows = [
        template.format(s=s, t=t, d=DAYS[t], v=10 * s + t * t + k, n=6 * s + 2 * t + k)
        for s in (1, 2)
        for t in range(3)
        for k, template in enumerate(templates)
    ]
    return "\n".join([header, *rows, ""])


def observation(s, t, **more):
    when = {"subject": {"reference": f"Patient/{s}"}, "effectiveDateTime": DAYS[t]}
    return {"resourceType": "Observation", "status": "final", **when, **more}


def quantity(name, value):
    return {
        "code": {"coding": [{"display": name}]},
        "valueQuantity": {"value": value, "unit": "mmHg"},
    }


BUNDLE = {
    "resourceType": "Bundle",
    "entry": [{"resource": {"resourceType": "Patient", "id": "1"}}]
    + [
        {
            "resource": observation(
                s,
                t,
                code={"text": "BP"},
                component=[quantity("Upper", 120 + t), quantity("Lower", 80 + s)],
            )
        }
        for s in (1, 2)
        for t in range(3)
    ],
}

TABLES = [
    (
        "an OMOP measurement table",
        table(
            "measurement_id,person_id,measurement_concept_id,measurement_date,value_as_number,range_low",
            "{n},{s},3004501,{d},{v},4",
            "{n},{s},0,{d},{v},4",
        ),
        ["3004501"],
    ),
    ("FHIR Observations", json.dumps(BUNDLE), ["Lower", "Upper"]),
    (
        "Synthea's observations",
        table(
            "DATE,PATIENT,CODE,DESCRIPTION,VALUE,UNITS,TYPE", "{d},p{s},1-1,Pulse,{v},/min,numeric"
        ),
        ["Pulse"],
    ),
    (
        "a CDISC ADaM table",
        table(
            "USUBJID,PARAMCD,ADY,AVAL,CHG,DTYPE",
            "u{s},ALT,{t},{v},{t},",
            "u{s},ALT,9{t},{v},0,LOCF",
        ),
        ["ALT"],
    ),
    (
        "a CDISC SDTM findings table",
        table(
            "USUBJID,LBSEQ,LBTESTCD,LBSPEC,LBSTRESN,LBSTRESU,LBDY",
            "u{s},{n},GLUC,SERUM,{v},mmol/L,{t}",
            "u{s},{n},GLUC,URINE,{v},mmol/L,{t}",
        ),
        ["GLUC (SERUM)", "GLUC (URINE)"],
    ),
    (
        "a MIMIC table of events",
        table(
            "subject_id,hadm_id,stay_id,charttime,storetime,itemid,value,valuenum,valueuom",
            "7,8,{s},{d} 08:00,{d} 09:00,220045,{v},{v},bpm",
        ),
        ["220045"],
    ),
    (
        "an eICU table of lab results",
        table(
            "labid,patientunitstayid,labresultoffset,labname,labresult", "{n},{s},{t}0,sodium,{v}"
        ),
        ["sodium"],
    ),
    (
        "an eICU table of nurses' charts",
        table(
            "patientunitstayid,nursingchartoffset,nursingchartentryoffset,"
            "nursingchartcelltypevallabel,nursingchartcelltypevalname,nursingchartvalue",
            "{s},{t}0,{t}5,Pain,Value,{v}",
            "{s},{t}0,{t}5,MAP,Value,{v}",
        ),
        ["Value (MAP)", "Value (Pain)"],
    ),
    (
        "an eICU table of vital signs",
        table("vitalperiodicid,patientunitstayid,observationoffset,heartrate", "9{v},{s},{t}5,{v}"),
        ["heartrate"],
    ),
    (
        "a NONMEM data set",
        table("ID,TIME,AMT,DV,EVID,WT", "{s},{t},100,0,1,7{s}", "{s},{t}.5,0,{v},0,7{s}"),
        ["DV"],
    ),
    (
        "InfluxDB's annotated CSV",
        table(
            ",result,table,_time,_value,_field,_measurement,host",
            ",,{s},{d}T00:00:00Z,{v},load,cpu,h{s}",
        ),
        ["load"],
    ),
    (
        "results from the Water Quality Portal",
        table(
            "MonitoringLocationIdentifier,ActivityStartDate,CharacteristicName,"
            "ResultSampleFractionText,ResultMeasureValue,ResultMeasure/MeasureUnitCode",
            "R{s},{d},Iron,Total,{v},ug/L",
            "R{s},{d},Iron,Dissolved,{v},ug/L",
        ),
        ["Iron (Dissolved)", "Iron (Total)"],
    ),
    ("ZTF detections", table("objectId,jd,fid,magpsf", "Z{s},245900{t}.5,2,{v}"), ["r"]),
    (
        "ZTF light curves",
        table("oid,mjd,mag,magerr,filtercode", "{s},5900{t}.5,{v},0.{n},zg"),
        ["zg"],
    ),
    (
        "LSST detections",
        table("diaSourceId,diaObjectId,midpointMjdTai,band,psfFlux", "{n},{s},6000{t}.1,u,{v}"),
        ["u"],
    ),
    (
        "Movebank tracks",
        table(
            "event-id,visible,timestamp,location-long,location-lat,tag-local-identifier,individual-local-identifier",
            "{v}1,true,{d} 08:00:00.000,8.{v},47.{v},5,stork {s}",
            "{v}2,false,{d} 09:00:00.000,0,0,5,stork {s}",
        ),
        ["location-lat", "location-long"],
    ),
    (
        "a process-mining log",
        table(
            "case:concept:name,concept:name,lifecycle:transition,time:timestamp",
            "c{s},Check,start,{d} 08:00",
            "c{s},Check,complete,{d} 09:00",
        ),
        ["Check"],
    ),
    (
        "a process-mining log",
        table("Case ID,Activity,Resource,Complete Timestamp", "c{s},Check,r{t},{d} 08:00"),
        ["Check"],
    ),
]


@pytest.mark.parametrize(("title", "content", "signals"), TABLES, ids=[row[0] for row in TABLES])
def test_a_standard_is_read_with_no_flags(read, title, content, signals):
    data = read(content, "a.json" if content.startswith("{") else "a.csv")
    assert f"Read as {title}." in data.notes
    assert (data.signals, data.labels) == (signals, None)
    assert data.lengths.tolist() == [[3] * len(signals)] * 2


def test_every_standard_has_its_table_here():
    assert [row[0] for row in TABLES] == [standard.title for standard in STANDARDS]


def test_a_choice_overrules_the_standard(read):
    content = TABLES[9][1]
    assert read(content, where="").lengths.tolist() == [[6], [6]]
    assert read(content, value="WT").signals == ["WT"]


def test_offsets_and_study_days_have_their_units(read):
    assert [read(TABLES[row][1]).time_unit for row in (4, 6)] == ["d", "min"]


GPX = """<?xml version="1.0"?>
<gpx version="1.1" creator="a" xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="urn:x">
<trk><trkseg>{}</trkseg></trk></gpx>"""
POINT = (
    '<trkpt lat="47.{0}" lon="8.{0}"><ele>40{0}</ele><time>2024-03-01T08:0{0}:00Z</time>'
    "<extensions><x:more><x:hr>9{0}</x:hr></x:more></extensions></trkpt>"
)


def test_a_gpx_track_is_a_series(read, refusal):
    data = read(GPX.format("".join(map(POINT.format, (1, 2, 5)))), "ride.gpx")
    assert (data.ids.tolist(), data.signals) == (
        ["ride"],
        ["elevation", "hr", "latitude", "longitude"],
    )
    times, values = data.observations(0, 1)
    assert (times.tolist(), values.tolist()) == ([0, 60, 240], [91, 92, 95])
    assert "no track points with a time" in refusal(GPX.format(""), "ride.gpx")
    assert "not valid GPX" in refusal(GPX.format("<trkpt"), "ride.gpx")


def test_spellings_of_one_unit_are_not_kept_apart(read):
    content = TABLES[2][1].replace("/min", "/Min.", 1).replace("/min", "/ ｍｉｎ", 1)
    assert read(content).signals == ["Pulse"]


def test_json_under_a_stray_line_is_not_read_as_text(refusal):
    assert "not valid JSON at line 1" in refusal(f"// exported\n{TABLES[1][1]}", "a.ndjson")
