# The page, and the figures for papers.

from groundswell.report import plan as report_plan


report: "../report/workflow.rst"


if project.tracks:

    rule pack_maps:
        """Thin and pack the cubes for the page."""
        input:
            results=report_plan.map_files(project),
        output:
            maps=report_plan.MAPS,
        log:
            "logs/pack_maps.log",
        priority: 1  # the longest of the last jobs
        threads: 1  # it is partly serial, and figures can be drawn beside it
        resources:
            mem_mb=cost.memory(1000, bytes_per_pixel=10),
            runtime=cost.minutes(seconds=30, us_per_value=0.02),
        params:
            config=tracked(settings, by=report_plan.map_files(project)),
            revision=1,
        run:
            run_script("pack_maps.py", locals())


rule draw_figures:
    """Draw one figure, as PNG and PDF."""
    input:
        results=lambda w: report_plan.figures(project)[w.figure],
    output:
        png=report(built("results/report/figures/{figure}.png"), category="Figures"),
        pdf=built("results/report/figures/{figure}.pdf"),
    log:
        "logs/draw_figures/{figure}.log",
    wildcard_constraints:
        figure=one_of(report_plan.figures(project)),
    threads: 1
    resources:
        mem_mb=cost.memory(1000, bytes_per_pixel=10),
        runtime=cost.minutes(seconds=30),
    params:
        config=tracked(settings, by=(settings.events, settings.points, bool(settings.simulation))),
        shown=lambda w: tracked(report_plan.figures(project)[w.figure]),
        stations=lambda w: tracked(report_plan.stations(project) if w.figure == "summary" else []),
        revision=3,
    run:
        run_script("draw_figures.py", locals())


rule build_report:
    """Put the maps, series and figures into one page."""
    input:
        results=report_plan.shown_files(project),
        maps=[report_plan.MAPS] if project.tracks else [],
        png=report_plan.figure_files(project, "png"),
        pdf=report_plan.figure_files(project, "pdf"),
    output:
        page=report(built(report_plan.PAGE), category="Report"),
        summary=built(report_plan.SUMMARY),
    log:
        "logs/build_report.log",
    threads: 1
    resources:
        mem_mb=cost.memory(1000, bytes_per_pixel=10),
        runtime=cost.minutes(seconds=30, us_per_value=0.02),
    params:
        config=tracked(settings, by=settings.model_dump(mode="json", exclude={"fetch"})),
        notes=tracked(planning_warnings),
        shown=tracked(report_plan.shown_files(project)),
        stations=tracked(report_plan.stations(project)),
        revision=2,
    run:
        run_script("build_report.py", locals())
