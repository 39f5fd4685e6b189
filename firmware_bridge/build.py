"""Tell cffi how to build the extension. setup.py reads this before the package can be imported."""

import sys
from pathlib import Path

from cffi import FFI

FOLDER = Path("firmware_bridge")  # setuptools wants paths from the project's root
# Without fused multiply-adds, C rounds as numba does.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]

builder = FFI()
builder.cdef(
    """
    typedef struct { ...; } Binding;
    typedef struct { ...; } Work;
    typedef struct { double highest_chance, summed_chance, summed_excess; } RiskTotals;
    typedef struct {
        void (*set_inputs)(Binding *, Work *, const int64_t *, const double *, size_t);
        void (*observe)(Binding *, Work *, int64_t, double);
        void (*observe_many)(Binding *, Work *, const int64_t *, const double *, size_t);
        int (*forecast)(Binding *, Work *, int);
        void (*fill_quantiles)(const double *, int, double, double *);
        void (*fill_means)(const double *, int, double *);
        RiskTotals (*fill_risks)(const double *, int, double, const double *, double *, double *);
        void (*play_scenarios)(const double *, int, const double *, int, double, const double *, int, double *);
    } Verbs;
    extern const Verbs *verbs;
    int binding_use_vectors(int most_bits);
    size_t binding_open(Binding *site, const void *bundle, void *state, size_t size);
    void binding_place_work(const Binding *site, double *space, Work *work);
    void binding_set_events(Binding *site, const void *events, int count);
    size_t binding_write_decimals(const double *values, size_t rows, size_t columns, int decimals, char *text);
    void follow_readings(void *, void *, int, double *, int, double *, double *, double *, double *);
    void play_heat(void *, void *, int, double *, int, double *, double *, int, double *, double *, double *, double *);
    void fill_allowed_loads(void *, void *, int, double *, int, double *, double, double, double *, double *, double *);
    void fill_load_ceilings(void *, void *, int, double *, int, double, double *, double *);
    """
)
builder.set_source(
    "feedercast.firmware_bridge._engine",
    '#include "binding.c"',
    sources=[str(FOLDER / "wide.c")],
    include_dirs=[str(FOLDER), str(FOLDER / "include")],
    depends=sorted(str(path) for path in FOLDER.rglob("*.[ch]")),
    extra_compile_args=[] if sys.platform == "win32" else FLAGS,
    libraries=[] if sys.platform == "win32" else ["m"],
    optional=True,  # with no compiler the install goes on, and numba serves
)
