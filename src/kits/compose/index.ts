export type { PipelineOptions } from './pipeline.ts';
export { pipeline } from './pipeline.ts';
export type { Pipeline } from './pipeline-types.ts';
export type { Settled } from './stages.ts';
export { type StepContext, toolStep } from './step.ts';
export { createTeam } from './teams/create-team.ts';
export type { Contribution, Team, TeamOptions, TeamState } from './teams/team-options.ts';
