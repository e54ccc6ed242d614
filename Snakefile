include: "workflow/rules/common.smk"
include: "workflow/rules/pairs.smk"
include: "workflow/rules/slc.smk"
include: "workflow/rules/troposphere.smk"
include: "workflow/rules/inversion.smk"
include: "workflow/rules/fusion.smk"
include: "workflow/rules/msbas.smk"
include: "workflow/rules/unrest.smk"
include: "workflow/rules/modes.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        wanted,
