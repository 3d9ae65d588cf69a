// The engine tier's global setup: one server for all of its files.
import type { TestProject } from 'vitest/node';
import { startThrowawayServer } from '../../src/platform/embedded-server/throwaway-server.ts';

declare module 'vitest' {
  interface ProvidedContext {
    /** Its address. The other tiers have none. */
    sharedServer?: string;
  }
}

export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const server = await startThrowawayServer();
  project.provide('sharedServer', server.address);
  return server.stop;
}
