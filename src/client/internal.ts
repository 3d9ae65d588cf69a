/**
 * All that the command and the HTTP API may use of the client: its public types, and the names below. They import no other
 * file of this folder, which `scripts/check-imports.js` checks. It is not an entry point of the package.
 */

export type { BlobCount } from './cleanup/sweep.ts';
export { clientOn, openSession, sessionOf } from './connect.ts';
export { cursorCodec } from './events/cursor.ts';
export type { TaskLabel } from './events/event.ts';
export { executionsOf, readExecution } from './history/executions.ts';
export type * from './index.ts';
export { describe, isOpen } from './listing/describe.ts';
export { runListing } from './listing/list.ts';
export { type Listing, listPage } from './listing/listing.ts';
export { hasWorker, secondsSince } from './listing/pollers.ts';
export { hasSearchAttributes } from './listing/search-attributes.ts';
export { freshId, toLaunch } from './runs/start.ts';
export { describeSchedule, isPerdureSchedule, type ScheduleRecord, scheduleListing } from './schedules/records.ts';
export { noSchedule, toSchedule } from './schedules/schedules.ts';
export type { TimingOptions } from './schedules/timing.ts';
export { grpcCode, ifFound, notFound, type Session } from './session.ts';
export { parseThreadId, parseTurnId, threadWorkflowId } from './threads/thread-id.ts';
export { threadListing } from './threads/thread-list.ts';
export { readThread, type ThreadLog } from './threads/thread-log.ts';
