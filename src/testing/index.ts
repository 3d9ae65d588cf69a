export { type ScriptedModel, type ScriptedReply, scriptedModel } from './scripted-model.ts';
export { startTestEnvironment, type TestEnvironment, type TestEnvironmentOptions } from './test-environment.ts';
