"""This is the layout of a state directory.

A new table or column needs only its lines here: `upgrades.py` adds what an older record lacks, so a new column must
have a default or allow NULL. Raise VERSION with the first change after a release.
"""

from typing import NamedTuple

FILE_NAME = "record.sqlite"
VERSION = 3
LEAST_SQLITE = (3, 25)  # for RENAME COLUMN


class TableLayout(NamedTuple):
    definition: str  # every table has a column `site`
    aged_by: str | None = None  # the time by which rows expire with the readings, and are too old to hold in memory
    in_memory: bool = True  # whether the daemon needs its rows to go on without the disk


# Times are Unix seconds. Arrays are little-endian float64, one row a slot, NaN where a value is missing.
TABLES = {
    "sites": TableLayout("""(
        site TEXT PRIMARY KEY,
        unit TEXT NOT NULL,
        step INTEGER NOT NULL,
        timezone TEXT NOT NULL,
        import_limit REAL,
        export_limit REAL,
        configured TEXT,      -- digest of the config's bundle, when it was last read
        bundle TEXT,          -- digest of the bundle in use
        previous TEXT,        -- digest of the bundle that a rollback brings back
        closed_until INTEGER, -- the slots before this are closed: the engine sees them, with a reading or without
        changed INTEGER,      -- the earliest slot written since the engine last looked
        file TEXT,            -- of the config's bundle: it tells the site's id while it cannot be read
        loading TEXT,         -- as JSON, a `load_bundle` that has not been answered yet
        heard REAL,           -- we were listening until then; kept only for sites whose values hold
        checked TEXT,         -- digest of the bundle that the suspect readings were set against
        moves INTEGER NOT NULL DEFAULT 0, -- how often its rows have been taken over from another record
        inherited INTEGER NOT NULL DEFAULT 1 -- from format 1, which let readings expire and kept no base state
    ) WITHOUT ROWID"""),
    "samples": TableLayout(
        """(
        site TEXT,
        meter TEXT,
        time REAL,
        value REAL, -- NULL: not known from this time on
        PRIMARY KEY (site, meter, time)
    ) WITHOUT ROWID""",
        aged_by="time",
    ),
    "lapses": TableLayout(
        """(
        site TEXT,
        start REAL,         -- of a time in which we may have missed messages, so that no held value lasts through it
        stop REAL NOT NULL,
        PRIMARY KEY (site, start)
    ) WITHOUT ROWID""",
        aged_by="stop",
    ),
    "message_counts": TableLayout("""(
        site TEXT,
        meter TEXT,
        count TEXT NOT NULL, -- where a Sparkplug node's numbers stand, as JSON
        PRIMARY KEY (site, meter)
    ) WITHOUT ROWID"""),
    "births": TableLayout("""(
        site TEXT,
        topic TEXT,
        received REAL NOT NULL,
        payload BLOB NOT NULL, -- Sparkplug's data cannot be read without it
        PRIMARY KEY (site, topic)
    )"""),
    "untimely": TableLayout("""(
        site TEXT,               -- samples at odds with our clock, in case it is our clock that is wrong
        meter TEXT,
        time REAL,
        value REAL,
        received REAL NOT NULL,
        stamped INTEGER NOT NULL,
        PRIMARY KEY (site, meter, time)
    ) WITHOUT ROWID"""),
    "heard": TableLayout("""(
        site TEXT,
        digest INTEGER,            -- of a message of weather or spans, with its source
        received INTEGER NOT NULL, -- the last time that it came
        PRIMARY KEY (site, digest)
    ) WITHOUT ROWID"""),
    "refusals": TableLayout("""(
        site TEXT,
        topic TEXT,             -- whose last message of spans could not be read
        kind TEXT NOT NULL,
        text TEXT,              -- why; NULL once a later one has been read
        PRIMARY KEY (site, topic)
    ) WITHOUT ROWID"""),
    "spool": TableLayout(
        """(
        site TEXT NOT NULL,      -- messages for a site that could not start
        file TEXT NOT NULL,      -- of its bundle, as the site's id may have been a guess
        topic TEXT NOT NULL,
        payload BLOB NOT NULL,
        received REAL NOT NULL,
        retained INTEGER NOT NULL,
        delayed INTEGER NOT NULL,
        qos INTEGER NOT NULL
    )""",
        in_memory=False,
    ),
    "readings": TableLayout(
        """(
        site TEXT,
        time INTEGER,
        load REAL NOT NULL,
        suspect TEXT,                      -- 'sign', 'scale' or 'clock': kept, but not shown to the engine
        sealed INTEGER NOT NULL DEFAULT 0, -- its samples are gone, so a late one cannot improve it
        PRIMARY KEY (site, time)
    ) WITHOUT ROWID""",
        aged_by="time",
    ),
    "top_oil": TableLayout(
        """(
        site TEXT,
        slot INTEGER,
        time REAL NOT NULL,      -- of the slot's last sample
        degrees REAL NOT NULL,
        PRIMARY KEY (site, slot)
    ) WITHOUT ROWID""",
        aged_by="slot",
    ),
    "ageing": TableLayout("""(
        site TEXT,
        day INTEGER,             -- the start of a day in UTC
        hours REAL NOT NULL,     -- of the transformer's life that it used
        description TEXT,        -- a digest of the transformer's; NULL once the day's readings have expired
        PRIMARY KEY (site, day)
    ) WITHOUT ROWID"""),
    "gaps": TableLayout("""(
        site TEXT,
        start INTEGER,           -- of closed slots without a reading
        stop INTEGER NOT NULL,
        cause TEXT NOT NULL,
        noticed INTEGER NOT NULL,
        PRIMARY KEY (site, start)
    ) WITHOUT ROWID"""),
    "steps": TableLayout(
        """(
        site TEXT,
        time INTEGER,            -- at which the load stepped, as the engine found
        until INTEGER,           -- when it came back; NULL if it did not
        change REAL NOT NULL,
        PRIMARY KEY (site, time)
    ) WITHOUT ROWID""",
        aged_by="time",
    ),
    "weather": TableLayout(
        """(
        site TEXT,
        known INTEGER,            -- the site's `closed_until` when it came
        settled INTEGER,          -- 1 for past weather and known inputs, 0 for a forecast as it came
        start INTEGER NOT NULL,
        stop INTEGER NOT NULL,
        received INTEGER,
        digest INTEGER,           -- of the message, to tell a repeat
        names TEXT NOT NULL,      -- of the array's columns, with commas between
        array BLOB NOT NULL,
        PRIMARY KEY (site, known, settled)
    )""",
        aged_by="stop",
    ),
    "spans": TableLayout(
        """(
        site TEXT,
        name TEXT,                -- of a known input, or '' for the dispatch
        stop INTEGER,
        start INTEGER,
        source TEXT,
        number INTEGER NOT NULL,  -- where rows overlap, that with the highest counts
        value REAL NOT NULL,
        PRIMARY KEY (site, name, stop, start, source)
    ) WITHOUT ROWID""",
        aged_by="stop",
    ),
    "exclusions": TableLayout("""(
        site TEXT,
        start INTEGER,
        stop INTEGER,
        active INTEGER NOT NULL,  -- 0 once it is withdrawn
        PRIMARY KEY (site, start, stop)
    ) WITHOUT ROWID"""),
    "events": TableLayout("""(
        site TEXT,
        name TEXT,
        start INTEGER,
        stop INTEGER,
        commanded INTEGER,        -- 0 for a copy of the site's file or bundle; a command's row overrules that
        active INTEGER NOT NULL,  -- 0 once it is withdrawn; -1 if it then overrules no listed event either
        amount REAL NOT NULL,     -- the change that is expected, in the site's unit
        share REAL NOT NULL,      -- and as a share of the load
        fed_from TEXT NOT NULL DEFAULT '',   -- of a transfer, the site that takes the load
        taken_from TEXT NOT NULL DEFAULT '', -- at that site, in a copy of a transfer that was commanded, the giver
        PRIMARY KEY (site, name, start, stop, commanded)
    ) WITHOUT ROWID"""),
    "limits": TableLayout("""(
        site TEXT,
        name TEXT,
        number INTEGER NOT NULL,  -- in the order of the commands that set them
        rule TEXT,                -- JSON, with the keys of a limit in the config; NULL once it is withdrawn
        PRIMARY KEY (site, name)
    ) WITHOUT ROWID"""),
    "forecasts": TableLayout(
        """(
        site TEXT,
        start INTEGER,
        kind TEXT,                -- 'midnight', 'gate', or 'revision-1' and so on of the gate's
        origin INTEGER NOT NULL,
        issued INTEGER NOT NULL,
        bundle TEXT NOT NULL,
        version TEXT NOT NULL,
        fallback TEXT NOT NULL,
        reasons TEXT NOT NULL,    -- a JSON list
        weights TEXT NOT NULL,    -- a JSON object
        array BLOB NOT NULL,      -- the load, then its seven quantiles
        names TEXT NOT NULL DEFAULT '', -- of the array's further columns, with commas between
        verdict BLOB,             -- on its day, as a verdict message; NULL before format 3
        PRIMARY KEY (site, start, kind)
    )""",
        aged_by="start",
    ),
    "verdicts": TableLayout("""(
        site TEXT PRIMARY KEY,
        verdict BLOB NOT NULL     -- the last that went out
    )"""),
    "tomorrow": TableLayout("""(
        site TEXT,
        topic TEXT,
        payload BLOB NOT NULL,    -- the last gate forecast as it went out, for a broker that has lost it
        PRIMARY KEY (site, topic)
    )"""),
    "bundles": TableLayout(
        """(
        site TEXT,                -- copies of the bundle in use and of the one before
        digest TEXT,
        data BLOB NOT NULL,
        PRIMARY KEY (site, digest)
    )""",
        in_memory=False,
    ),
    "checkpoints": TableLayout(
        """(
        site TEXT,                -- a cache: the base state and the rows since can rebuild it
        time INTEGER,             -- the first slot that the state has not seen
        bundle TEXT NOT NULL,
        engine INTEGER NOT NULL,
        crc INTEGER NOT NULL,
        state BLOB NOT NULL,
        PRIMARY KEY (site, time)
    )""",
        in_memory=False,
    ),
    "base_states": TableLayout(
        """(
        site TEXT,                -- what a bundle has learned from readings that are no longer here
        time INTEGER NOT NULL,
        bundle TEXT,
        engine INTEGER NOT NULL,
        crc INTEGER NOT NULL,
        state BLOB NOT NULL,
        PRIMARY KEY (site, bundle)
    )""",
        in_memory=False,
    ),
}
