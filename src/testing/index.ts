export { type NodeRun, type RunNodeOptions, runNode } from './run-node.ts';
export { type ScriptedModel, type ScriptedReply, scriptedModel } from './scripted-model.ts';
export type { SkipOptions } from './skip.ts';
export { startTestEnvironment, type TestEnvironment, type TestEnvironmentOptions } from './test-environment.ts';
export { testStore } from './test-store.ts';
