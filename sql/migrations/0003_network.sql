-- Undoing a merge takes each station's decisions and flags off the other station's files.
CREATE TABLE ended_spans (
    entry INTEGER NOT NULL,
    decision_id INTEGER,
    flag_id INTEGER,
    file_id INTEGER NOT NULL,
    station VARCHAR NOT NULL
);

-- What to do about a flag or a finding, as JSON. Those of earlier releases have none.
ALTER TABLE checked_flags ADD next_step VARCHAR;
ALTER TABLE built_findings ADD next_step VARCHAR;

-- Earlier releases recorded a supplier's quality flag only in the wording of the reason.
ALTER TABLE loaded_set_aside ADD by_supplier BOOLEAN DEFAULT false;
UPDATE loaded_set_aside SET by_supplier = true
WHERE reason LIKE '% flags it as %' OR reason LIKE 'its code in % marks it as bad';
