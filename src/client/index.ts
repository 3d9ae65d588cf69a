export type { Question } from '../graph/questions/question.ts';
export type {
  CompensationReport,
  NodeReport,
  NoticeReport,
  QuestionReport,
  Report,
  RunStatus,
  SignalReport,
  StepReport,
  WaitReport,
} from '../graph/report.ts';
export { encryptionCodec } from '../platform/encryption/codec.ts';
export type { CheckResult, Stranded } from './check/check.ts';
export type { GcOptions } from './cleanup/gc.ts';
export type { Cleanup } from './cleanup/sweep.ts';
export type { ThreadOptions } from './connect.ts';
export { type Client, type ClientOptions, connect, type Untyped } from './connect.ts';
export type { RunEvent } from './events/event.ts';
export type { ListOptions, RunSummary } from './listing/list.ts';
export type { Checkpoint } from './runs/checkpoints.ts';
export type { Outcome } from './runs/outcome.ts';
export type { ForkOptions } from './runs/restart.ts';
export type { AnswerOptions, EventOptions, Pause, Run } from './runs/run.ts';
export type { RunSettings, StartOptions } from './runs/start.ts';
export type { Schedule, ScheduleOptions, Schedules } from './schedules/schedules.ts';
export type { KeyedSignalOptions, SendSignalOptions } from './signals/send.ts';
export type { SendOptions, Thread } from './threads/thread.ts';
export type { ThreadSummary } from './threads/thread-list.ts';
