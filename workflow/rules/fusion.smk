# East, north and up from InSAR and GNSS.

from groundswell.fusion import plan as fusion_plan
from groundswell.core import names

if fusion_plan.has_fusion(project):

    rule sample_gnss:
        """Each station's position on one date, from the few days around it."""
        output:
            samples="work/gnss/samples/{date}.csv",
        log:
            "logs/sample_gnss/{date}.log",
        threads: brief
        resources:
            queued_dates=lambda w: 1 - brief(w),
            mem_mb=cost.memory(300),
            runtime=cost.minutes(seconds=2),
        params:
            windows=lambda w: tracked(fusion_plan.windows(project, w.date)),
            revision=1,
        run:
            run_script("sample_gnss.py", locals())

    rule fit_fusion:
        """The model that joins all tracks with GNSS, and the stations' tables."""
        input:
            los=names.los_files(project),
            samples=fusion_plan.sample_files(project),
        output:
            model=temp("work/fusion.pickle"),
            validation=built(fusion_plan.VALIDATION),
            agreement=built(fusion_plan.AGREEMENT),
            notes=fusion_plan.NOTES,
            series=[built(path) for path in fusion_plan.station_files(project)],
        log:
            "logs/fit_fusion.log",
        priority: 1
        threads: all_but_one
        resources:
            mem_mb=cost.memory(1200),
            runtime=cost.minutes(seconds=120),
        params:
            settings=tracked(settings.fusion),
            tracks=tracked(list(project.tracks)),
            grid=tracked(project.grid),
            dates=tracked(project.dates),
            sites=tracked(fusion_plan.fused_sites(project)),
            revision=3,
        run:
            run_script("fit_fusion.py", locals(), threads=usable_threads({}))

    rule fuse_tracks:
        """East, north and up at every pixel."""
        input:
            los=names.los_files(project),
            model="work/fusion.pickle",
            fitted=fusion_plan.NOTES,  # tells of a new fit once its model has been removed
        output:
            displacement=built(names.DISPLACEMENT),
        log:
            "logs/fuse_tracks.log",
        priority: 1
        threads: all_but_one
        resources:
            mem_mb=cost.memory(1200),
            runtime=cost.minutes(seconds=30, us_per_value=0.2),
        params:
            grid=tracked(project.grid),
            revision=4,
        run:
            run_script("fuse_tracks.py", locals(), threads=usable_threads({}))

    rule list_stations:
        """Each station's place, span and part in the fusion."""
        input:
            notes=fusion_plan.NOTES,
            sources=sources(project.stations),
        output:
            overview=built(fusion_plan.OVERVIEW),
        log:
            "logs/list_stations.log",
        threads: 1
        resources:
            mem_mb=cost.memory(300),
            runtime=cost.minutes(seconds=2),
        params:
            sites=tracked(fusion_plan.fusion_sites(project)),
            grid=tracked(project.grid),
            revision=1,
        run:
            run_script("list_stations.py", locals())

elif fusion_plan.has_agreement(project):

    rule compare_tracks:
        """Each track's sign and scale against the others'."""
        input:
            los=names.los_files(project),
        output:
            agreement=built(fusion_plan.AGREEMENT),
        log:
            "logs/compare_tracks.log",
        threads: 1
        resources:
            mem_mb=cost.memory(1000),
            runtime=cost.minutes(seconds=30),
        params:
            tracks=tracked(list(project.tracks)),
            grid=tracked(project.grid),
            revision=1,
        run:
            run_script("compare_tracks.py", locals())


if project.tracks:

    rule model_tracks:
        """East, north and up from InSAR alone."""
        input:
            los=names.los_files(project),
        output:
            elastic=built(fusion_plan.ELASTIC),
        log:
            "logs/model_tracks.log",
        threads: cost.threads
        resources:
            mem_mb=cost.memory(1200),
            runtime=cost.minutes(seconds=60, us_per_value=0.2),
        params:
            tracks=tracked(list(project.tracks)),
            grid=tracked(project.grid),
            revision=2,
        run:
            run_script("model_tracks.py", locals())


if fusion_plan.has_stations(project):

    rule krige_gnss:
        """East, north and up from GNSS alone."""
        input:
            samples=fusion_plan.sample_files(project),
        output:
            kriged=built(fusion_plan.KRIGED),
        log:
            "logs/krige_gnss.log",
        threads: cost.threads
        resources:
            mem_mb=cost.memory(1000),
            runtime=cost.minutes(seconds=40, us_per_value=0.15),
        params:
            settings=tracked(settings.fusion),
            grid=tracked(fusion_plan.fusion_grid(project)),
            dates=tracked(project.dates),
            windows=lambda w: tracked(fusion_plan.own_windows(project)),
            sites=tracked(fusion_plan.kriged_sites(project)),
            revision=3,
        run:
            run_script("krige_gnss.py", locals())
