# A rule for each step. src/eegstudy/plan/steps says what the steps read and write, one topic a module.


for eegstudy_step in EEGSTUDY.plan.steps:

    rule:
        name:
            eegstudy_step.name
        input:
            EEGSTUDY.inputs(eegstudy_step),
        output:
            **EEGSTUDY.outputs(eegstudy_step),
        log:
            EEGSTUDY.log(eegstudy_step),
        wildcard_constraints:
            **eegstudy_step.constraints,
        priority: eegstudy_step.rank
        conda:
            "../../envs/eegstudy.yaml"
        threads: EEGSTUDY.threads(eegstudy_step)
        resources:
            mem_mb=EEGSTUDY.memory(eegstudy_step),
            runtime=EEGSTUDY.runtime(eegstudy_step),
        params:
            job=EEGSTUDY.param(eegstudy_step),
            script=eegstudy_step.script_name,
        script:
            "../../scripts/{params.script}.py"
