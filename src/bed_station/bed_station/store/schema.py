"""The store's numbered migrations. A new store goes through all of them.

A released migration never changes: a change to the schema is a new one at the end.
"""

_VERSION_1 = """
CREATE TABLE alerts (
    id TEXT PRIMARY KEY, bed TEXT NOT NULL, cause TEXT NOT NULL, kind TEXT NOT NULL,
    technical INTEGER NOT NULL, priority INTEGER NOT NULL, text TEXT NOT NULL,
    simulated INTEGER NOT NULL, changed_s REAL NOT NULL, raised_s REAL NOT NULL, cleared_s REAL,
    acknowledged_s REAL, acknowledged_by TEXT NOT NULL);
CREATE INDEX alerts_by_time ON alerts (raised_s);
CREATE INDEX alerts_by_bed ON alerts (bed, raised_s);
CREATE INDEX alerts_by_cause ON alerts (bed, cause);
CREATE TABLE monitoring (
    bed TEXT NOT NULL, time_s REAL NOT NULL, paused INTEGER NOT NULL, until_s REAL,
    changed_by TEXT NOT NULL, note TEXT NOT NULL);
CREATE INDEX monitoring_by_bed ON monitoring (bed);
CREATE TABLE occupancy (bed TEXT PRIMARY KEY, occupied INTEGER NOT NULL, left_s REAL);
CREATE TABLE nights (
    bed TEXT NOT NULL, date TEXT NOT NULL, summary TEXT NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (bed, date));
CREATE TABLE coverage (bed TEXT PRIMARY KEY, until_s REAL NOT NULL, gaps TEXT NOT NULL);
CREATE TABLE users (name TEXT PRIMARY KEY COLLATE NOCASE, password_hash TEXT NOT NULL);
CREATE TABLE sessions (token_hash TEXT PRIMARY KEY, name TEXT NOT NULL, used_s REAL NOT NULL)
"""

# The logins of version 1 could do everything in every wing, and still can.
_VERSION_2 = """
ALTER TABLE users ADD COLUMN role TEXT NOT NULL DEFAULT 'administrator';
ALTER TABLE users ADD COLUMN wings TEXT;
ALTER TABLE alerts ADD COLUMN origin TEXT NOT NULL DEFAULT '';
ALTER TABLE alerts ADD COLUMN follows TEXT NOT NULL DEFAULT '';
ALTER TABLE alerts ADD COLUMN call INTEGER NOT NULL DEFAULT 1;
ALTER TABLE alerts ADD COLUMN outcome TEXT NOT NULL DEFAULT '';
ALTER TABLE alerts ADD COLUMN note TEXT NOT NULL DEFAULT '';
ALTER TABLE alerts ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN severity REAL NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN onset_s REAL NOT NULL DEFAULT 0;
CREATE TABLE beds (id TEXT PRIMARY KEY, label TEXT NOT NULL, wing TEXT NOT NULL);
INSERT INTO beds SELECT bed, bed, '' FROM (
    SELECT bed FROM nights UNION SELECT bed FROM alerts UNION SELECT bed FROM monitoring);
CREATE TABLE residents (
    id TEXT PRIMARY KEY, name TEXT NOT NULL, simulated INTEGER NOT NULL, added_s REAL NOT NULL,
    plan TEXT NOT NULL DEFAULT '{}', revision INTEGER NOT NULL DEFAULT 0, planned_s REAL,
    planned_by TEXT);
CREATE TABLE stays (
    resident TEXT NOT NULL, bed TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL,
    away INTEGER NOT NULL);
CREATE INDEX stays_by_bed ON stays (bed, start_s);
CREATE INDEX stays_by_resident ON stays (resident, start_s);
CREATE UNIQUE INDEX one_resident_a_bed ON stays (bed) WHERE end_s IS NULL;
CREATE UNIQUE INDEX one_bed_a_resident ON stays (resident) WHERE end_s IS NULL;
CREATE TABLE audit (
    id TEXT PRIMARY KEY, time_s REAL NOT NULL, changed_by TEXT NOT NULL, action TEXT NOT NULL,
    bed TEXT NOT NULL, resident TEXT NOT NULL, detail TEXT NOT NULL);
CREATE INDEX audit_by_time ON audit (time_s);
CREATE TABLE repositionings (
    bed TEXT NOT NULL, time_s REAL NOT NULL, recorded_by TEXT NOT NULL, posture TEXT NOT NULL,
    note TEXT NOT NULL);
CREATE INDEX repositionings_by_bed ON repositionings (bed, time_s);
CREATE TABLE accumulated_pressure (bed TEXT PRIMARY KEY, time_s REAL NOT NULL, data BLOB NOT NULL);
CREATE TABLE erased_spans (bed TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL);
CREATE TABLE erasures (
    bed TEXT NOT NULL, part TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
    error TEXT NOT NULL DEFAULT '', PRIMARY KEY (bed, part, start_s, end_s))
"""

# Each is a list of statements, apart by semicolons. The first makes version 1.
MIGRATIONS = (_VERSION_1, _VERSION_2)
SCHEMA_VERSION = len(MIGRATIONS)
