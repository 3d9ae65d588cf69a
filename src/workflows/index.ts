import { workflowInfo } from '@temporalio/workflow';
import type { Wire } from '../values/wire.ts';
import { interpret } from './interpreter.ts';
import type { Launch } from './protocol/launch.ts';
import type { ThreadCarry } from './protocol/messages.ts';
import { THREAD } from './protocol/names.ts';
import { keepThread } from './thread.ts';

/** The bundle's only export. Temporal runs the default export for any workflow type, so one serves every graph. */
export default function workflow(first?: unknown, second?: unknown): Promise<Wire> {
  return workflowInfo().workflowType.endsWith(THREAD)
    ? keepThread(first as ThreadCarry)
    : interpret(first as Wire | undefined, second as Launch | undefined);
}
