-- Undoing a merge takes each station's decisions and flags off the other station's files.
CREATE TABLE ended_spans (
    entry INTEGER NOT NULL,
    decision_id INTEGER,
    flag_id INTEGER,
    file_id INTEGER NOT NULL,
    station VARCHAR NOT NULL
);
