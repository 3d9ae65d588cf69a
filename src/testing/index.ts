export { startTestEnvironment, type TestEnvironment, type TestEnvironmentOptions } from './test-environment.ts';
