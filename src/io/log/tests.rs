use super::*;

/// 2025-03-09T12:00:00Z, from `date -u +%s`.
const NOON_S: f64 = 1_741_521_600.0;

fn with(text: &str, change: impl Fn(&mut LogOptions)) -> Result<Log, String> {
    let mut options = LogOptions::default();
    change(&mut options);
    Log::parse(text, Path::new("log.csv"), &options, true).map_err(|error| error.to_string())
}

/// Every log here starts at noon with 12.5 rpm and 350°, and has a row each ten minutes.
#[track_caller]
fn assert_usual(log: Result<Log, String>) -> Log {
    let log = log.unwrap();
    let Entry { time_s, rotation_hz, direction_deg } = log.entries[0];
    let errors = [time_s - NOON_S, 60.0 * rotation_hz - 12.5, direction_deg - 350.0, log.row_s - 600.0];
    assert!(errors.iter().all(|error| error.abs() < 2e-3), "{log:?}");
    log
}

#[test]
fn exports_of_many_makers_give_the_same_rows() {
    for text in [
        "# Turbine: A, type B, hub C\n# Time zone: UTC\n#\n\
         # Date and time,Wind direction (°),Nacelle position (°),\"Nacelle position, Max (°)\",Yaw bearing angle (°),\
         Generator RPM (RPM),\"Rotor speed, Max (RPM)\",Rotor speed (RPM),Rotor bearing temp (°C)\n\
         2025-03-09 12:00:00,1,350,3,4,1200,14,12.5,30\n2025-03-09 12:10:00,1,NaN,3,4,1200,14,NaN,30\n",
        "Timestamp;WindDirection_deg;NacelleDirection_deg;GeneratorSpeed_rpm;RotorSpeed_rpm\r\n\
         2025-03-09T13:00:00+01:00;3,5;350,0;1212,5;12,50\r\n2025-03-09T13:10:00+01:00;3,5;351,0;;\r\n",
        "Export;01.04.2025;;;;\nZeitzone;Europe/Berlin;;;;\n\nDatum;Uhrzeit;Drehzahl [1/min];Drehzahl max [1/min];\
         Windrichtung [°];Gondelposition [°]\n09.03.2025;13:00;12,5;13;4;-10\n09.03.2025;13:10;12,6;13;4;5\nSumme;;25,1;;;\n",
        "Turbine_ID,Timestamp,Gen_RPM_Avg,Rtr_RPM_Max,Rtr_RPM_Avg,Rtr_RPM_Std,Amb_WindDir_Abs_Avg,Nac_Direction_Avg\n\
         T01,2025-03-09T12:10:00+00:00,1,2,3,4,5,6\nT01,2025-03-09T12:00:00+00:00,1,2,12.5,4,5,350\n",
        "\"TOA5\",\"mast\"\n\"TIMESTAMP\",\"RECORD\",\"WROT_RotSpd\",\"WYAW_YawAng\"\n\"TS\",\"RN\",\"rad/s\",\"rad\"\n\
         \"09-Mar-2025 12:00:00\",1,1.308997,6.108652\n\"09-Mar-2025 12:10:00\",2,1.3,6.1\n",
        "time\trotor_speed_hz\tyaw\n1741521600000\t0.208333\t710\n1741522200000\t-999\t9999\n",
        "Time (UTC-5)|Rotor RPM|Nacelle heading\n3/9/2025 7:00:00 AM|12.5|350\n3/9/2025 7:10:00 AM|12|3\n\
         3/9/2025 7:20:00 AM|12|3\n3/13/2025|12|3\n",
        "Time (Europe/Berlin),GENSPD_RPM,Hub height speed (m/s),Rotor equivalent speed (m/s),Rotor speed 10 min avg (rad/s),\
         Nacelle (°C),Gondeltemperatur [°C],Yaw power (kW),Yaw active,Yaw angle (°)\n\
         2025-03-09 13:00,1,2,3,1.308997,4,5,6,7,350\n2025-03-09 13:10,1,2,3,4,4,5,6,7,8\n",
        "Time,RotorSpeed_1Hz,Yaw brake pressure (bar),Nacelle\n2025-03-09 12:00,12.5,3,350\n2025-03-09 12:10,12,3,4\n",
        "Time,Rotor speed,Nacelle direction\n45725.5,12.5,350\n45725.50694444,12,3\n",
    ] {
        assert_usual(with(text, |_| {}));
    }
}

#[test]
fn exports_with_odd_headers_and_cells_give_the_same_rows() {
    for text in [
        // Campbell's logger, whose first line is as wide as the rest here.
        "\"TOA5\",\"Tower\",\"CR6.Std.1\",\"Max\",\"x\"\n\"TIMESTAMP\",\"RECORD\",\"RotorSpeed\",\"RotorSpeed\",\"NacelleDir\"\n\
         \"TS\",\"RN\",\"\",\"\",\"\"\n\"\",\"\",\"Avg\",\"Max\",\"Smp\"\n\"2025-03-09 12:00:00\",0,12.5,14,350\n\"2025-03-09 12:10:00\",1,2,3,4\n",
        "Time,State,Alarm,Mode,Rotor speed,Yaw\n,,,,rad/s,\n2025-03-09 12:00,7,0,2,1.308997,350\n2025-03-09 12:10,7,0,2,1,3\n",
        "time\trotor_max\trotor_rpm\tyaw\n1\t2025-03-09 12:00\t14\t12.5\t350\n2\t2025-03-09 12:10\t1\t2\t\n",
        "wind time rotor_rpm yaw\n7 2025-03-09 12:00:00 12.5 350\n7 2025-03-09 12:10:00 1 2\n7 2025-03-09 12:20:00 1 2\n",
        "#group,false,true,true,false,false,false\n,table,_start,_stop,_time,_value,_field\n\
         ,0,2025-03-09T11:00:00Z,2025-03-09T13:00:00Z,2025-03-09T12:00:00Z,350,yaw\n\
         ,0,2025-03-09T11:00:00Z,2025-03-09T13:00:00Z,2025-03-09T12:03:00Z,351,yaw\n\
         ,1,2025-03-09T11:00:00Z,2025-03-09T13:00:00Z,2025-03-09T12:00:00Z,12.5,rotor_speed\n\
         ,1,2025-03-09T11:00:00Z,2025-03-09T13:00:00Z,2025-03-09T12:10:00Z,12,rotor_speed\n",
        "Zeit;Signal;Wert;Einheit\n09.03.2025 12:00;Drehzahl;0,208333;Hz\n09.03.2025 12:00;Gondelposition;350;°\n\
         09.03.2025 12:10;Drehzahl;0,2;Hz\n",
        "Time,Rotor speed,Yaw\n2025-03-09 12:00,1.308997 rad/s,350°\n2025-03-09 12:10,1.2 rad/s,3°\n",
        "Date/Time,\"Rotor\r\nSpeed\r\n[rpm]\",\"Nacelle\r\nPosition\",Note\r\n2025-03-09 12:00,12.5,350,\"two\r\nlines\"\r\n\
         2025-03-09 12:10,1,2,a 3\" pipe\r\n",
        "UTC time,Rotor rpm,Yaw,Status\n2025-03-09 12:00,12.5,350,\"Run; OK\"\n2025-03-09 12:10,1,2,Run|Grid;1\n",
        "Time (Etc/GMT-1),Rotor rpm,Yaw\n2025-03-09 13:00,12.5,350\n2025-03-09 13:10,1,2\n",
        "Time,Rotor rpm,Yaw\n2025-03-09 13:00:00 CET,12.5,350\n2025-03-09 14:10:00 CEST,1,2\n",
        "Time,Rotor rpm,Yaw\n2025-03-09 08:00 America/New_York,12.5,350\n2025-03-09T13:10:00+01:00[Europe/Berlin],1,2\n",
        "Time,Rotor rpm,Yaw\n2025-03-09 12:00,NaN,NaN\n2025-03-09 12:00,12.5,\n2025-03-09 12:00,,350\n2025-03-09 12:10,1,2\n",
        "Time,Azimuth,RotSpeed,NacYaw\n2025-03-09 12:00,101,12.5,350\n2025-03-09 12:10,1,2,3\n",
    ] {
        let log = with(text, |_| {});
        assert!(log.is_ok(), "{text}: {log:?}");
        assert_usual(log);
    }
}

#[test]
fn words_and_marks_are_missing_values() {
    let rpm = |cells: &[&str]| {
        let rows: String = cells
            .iter()
            .zip(0..)
            .map(|(cell, second)| format!("2025-03-09 12:00:0{second},{cell},{cell}\n"))
            .collect();
        let log = with(&format!("time,rotor rpm,wind\n{rows}"), |_| {}).unwrap();
        log.entries.iter().map(|entry| format!("{:.0}", 60.0 * entry.rotation_hz)).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(rpm(&["No Data", "No Data", "12", "13", "14"]), "NaN NaN 12 13 14");
    assert_eq!(rpm(&["12", "999", "3276.7", "99.9", "9.99", "655.35"]), "12 NaN NaN NaN 10 NaN");
    assert_eq!(rpm(&["990", "999", "1004"]), "990 999 1004");
    assert_eq!(rpm(&["12 rpm", "1 krpm", "13 rpm", "14 rpm"]), "12 NaN 13 14");
}

#[test]
fn a_header_that_does_not_fit_its_rows_is_refused() {
    for text in [
        "time,rotor rpm,yaw\n2025-03-09 12:00,7,12.5,350\n2025-03-09 12:10,7,1,2\n",
        "date,time,rotor rpm,yaw\n2025-03-09 12:00,12.5,350\n2025-03-09 12:10,1,2\n",
        "t Rotor speed yaw\n0 12.5 350\n600 1 2\n",
        "time rotor_rpm yaw\n1 0 12.5 350\n2 600 1 2\n",
    ] {
        assert!(with(text, |_| {}).unwrap_err().contains("the header has"), "{text}");
    }
    let blade = with("Time (s),Azimuth (deg),RotSpeed (rpm)\n0,101,12\n1,173,12\n", |_| {}).unwrap();
    assert_eq!(blade.direction_column, None);
}

#[test]
fn summer_time_is_followed_and_the_hour_that_it_repeats_is_left_out() {
    let text =
        "time,rotor rpm\n2025-10-26 01:30,1\n2025-10-26 02:30,2\n2025-10-26 02:30,3\n2025-10-26 03:30,4\n";
    let log = with(text, |options| options.zone = Some("Europe/Berlin".into())).unwrap();
    assert_eq!(
        log.entries.iter().map(|entry| entry.time_s).collect::<Vec<_>>(),
        [1_761_435_000.0, 1_761_445_800.0]
    );
    assert!(log.assumed.is_empty());
}

#[test]
fn what_is_unclear_is_refused_with_the_flag_that_settles_it() {
    type Choose = fn(&mut LogOptions);
    let cases: [(&str, &str, Choose); 7] = [
        (
            "WTG,time,rotor rpm,yaw\n1,2025-03-09 12:00,9,3\n2,2025-03-09 12:00,12.5,350\n2,2025-03-09 12:10,1,3\n",
            "--reference-turbine",
            |options| options.turbine_id = Some("2".into()),
        ),
        (
            "tag,time,rotor rpm,yaw\nA,2025-03-09 12:00,9,3\nB,2025-03-09 12:00,12.5,350\nB,2025-03-09 12:10,1,3\n",
            "--reference-turbine",
            |options| options.turbine_id = Some("b".into()),
        ),
        (
            "time,T10 rotor rpm,T1 rotor rpm,T10 yaw,T1 yaw\n2025-03-09 12:00,9,12.5,3,350\n2025-03-09 12:10,1,2,3,4\n",
            "--reference-turbine",
            |options| options.turbine_id = Some("T1".into()),
        ),
        (
            "time,Generator rpm,N (rpm) min,yaw\n2025-03-09 12:00,900,12.5,350\n2025-03-09 12:10,1,2,3\n",
            "--reference-speed",
            |options| options.speed_column = Some("n".into()),
        ),
        (
            "time,rotor rpm,yaw A,yaw B\n2025-03-09 12:00,12.5,3,350\n2025-03-09 12:10,1,2,3\n",
            "--reference-direction",
            |options| options.direction_column = Some("4".into()),
        ),
        (
            "time,rotor rpm,yaw\n09/03/2025 12:00,12.5,350\n09/03/2025 12:10,1,2\n",
            "--reference-dates",
            |options| options.dates = Some(DateOrder::DayFirst),
        ),
        (
            "# Time zone: local\ntime,rotor rpm,yaw\n2025-03-09 13:00,12.5,350\n2025-03-09 13:10,1,2\n",
            "--reference-zone",
            |options| options.zone = Some("+01:00".into()),
        ),
    ];
    for (text, flag, choose) in cases {
        let message = with(text, |_| {}).unwrap_err();
        assert!(message.starts_with("log.csv: ") && message.contains(flag), "{message}");
        assert_usual(with(text, choose));
    }
}

#[test]
fn a_missing_zone_or_unit_is_listed_as_assumed() {
    let log = assert_usual(with(
        "time,rotor speed,yaw (°)\n2025-03-09 12:00,12.5,350\n2025-03-09 12:10,1,2\n",
        |_| {},
    ));
    assert_eq!(
        log.assumed,
        ["the log's times are in UTC (--reference-zone)", "the log's \"rotor speed\" is in rpm"]
    );
}

#[test]
fn a_mark_is_no_direction_and_an_abbreviated_zone_is_refused() {
    let last_deg = |first: &str| {
        let log = with(&format!("time (s),rotor rpm,yaw\n0,12,{first}\n1,12,-99\n"), |_| {}).unwrap();
        log.entries[1].direction_deg
    };
    assert!(last_deg("3").is_nan() && last_deg("-98") == 261.0);
    let text = "Time (CET),rotor rpm\n2025-03-09 12:00,12\n2025-03-09 12:10,12\n";
    assert!(with(text, |_| {}).unwrap_err().contains("--reference-zone"));
}

#[test]
fn no_cut_of_a_log_panics() {
    let text =
        "# Zeitzone: UTC\n\"Zeit\";Drehzahl [1/min];Gondel °\n09.03.2025 12:00;12,5;3\n09.03.2025 12:10;é;4\n";
    let read = |(at, _): (usize, char)| with(&text[..at], |_| {}).is_ok() || with(&text[at..], |_| {}).is_ok();
    assert!(text.char_indices().map(read).filter(|is_read| *is_read).count() > 10);
}

#[test]
fn marks_units_and_zones_are_known_in_other_spellings() {
    for text in [
        "Time,Rotor speed,Nacelle position\n#,rad/s,\n2025-03-09 12:00,1.308997,350\n2025-03-09 12:10,1.3,3\n",
        "Time (UTC−05:00),Rotor speed,Nacelle position\n2025-03-09 07:00,12.5,350\n2025-03-09 07:10,12,3\n",
        "Time,Signal,Avg\n2025-03-09 12:00,Rotor speed,12.5\n2025-03-09 12:00,Nacelle position,350\n2025-03-09 12:10,Rotor speed,12\n",
    ] {
        assert_usual(with(text, |_| {}));
    }
    let marked =
        "Time,Rotor speed,Nacelle position\n2025-03-09 12:00,12.5,350\n2025-03-09 12:10,3276.699951,3\n";
    assert!(assert_usual(with(marked, |_| {})).entries[1].rotation_hz.is_nan());
    let short = "Time,Rotor speed,Nacelle position,\n2025-03-09 12:00,11,12.5,350\n2025-03-09 12:10,11,12,3\n";
    assert!(with(short, |_| {}).unwrap_err().contains("3 names"));
}
