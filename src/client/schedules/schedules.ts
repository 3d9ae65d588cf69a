import { PerdureError } from '../../base/errors/perdure-error.ts';
import { checkOptions, TEXT } from '../../base/option-rules.ts';
import { STATUS_MEMO } from '../../core/protocol/labels.ts';
import type { Graph, GraphName, GraphTypes, TypesOf } from '../../graph/graph.ts';
import type { Untyped } from '../connect.ts';
import { millisecondsOf } from '../history/pages.ts';
import { encodeInput, nameOfGraph, START_RULES, type StartOptions, toLaunch } from '../runs/start.ts';
import type { Session } from '../session.ts';
import { createSchedule } from './create.ts';
import { describeSchedule, describeSchedules, isPerdureSchedule, type ScheduleRecord } from './records.ts';
import { TIMING_RULES, type Timing, type TimingOptions, toTiming } from './timing.ts';

export interface ScheduleOptions<Context = unknown, Node extends string = string>
  extends StartOptions<Context, Node>,
    TimingOptions {
  /** The schedule's id. Each run's id is this and the time at which it was due. */
  id: string;
}

export interface Schedule extends Timing {
  id: string;
  graph: string;
  taskQueue: string;
  paused: boolean;
  /** There is none while it is paused, or when no time to come matches. */
  nextRunAt?: Date;
  /** The ids of its latest runs, oldest first. */
  recentRuns: string[];
}

/** Graphs that the server starts by the clock, whether or not any client is running. */
export interface Schedules {
  /** Creates one by its graph's name, with the graph's types: `create<typeof digest>('digest', input, options)`. */
  create<G extends Graph = never>(
    graph: NoInfer<G | GraphName<G>>,
    input: NoInfer<TypesOf<G>>['input'],
    options: ScheduleOptions<NoInfer<TypesOf<G>>['context'], NoInfer<TypesOf<G>>['node']>,
  ): Promise<Schedule>;
  /**
   * Creating the same schedule again changes nothing.
   *
   * @throws `SCHEDULE_ID_TAKEN` when the id has one with other settings.
   * @example
   * await client.schedules.create(digest, {}, { id: 'morning', cron: '0 9 * * *', timeZone: 'Europe/Berlin' });
   */
  create<T extends GraphTypes = Untyped>(
    graph: Graph<T> | string,
    input: NoInfer<T>['input'],
    options: ScheduleOptions<NoInfer<T>['context'], NoInfer<T>['node']>,
  ): Promise<Schedule>;
  /** The server's index can be a moment behind, so a new schedule may be missing. */
  list(): AsyncIterable<Schedule>;
  /** Runs that have started go on. Those that fall due meanwhile are not made up for. */
  pause(id: string): Promise<void>;
  resume(id: string): Promise<void>;
  /** Its runs stay. */
  delete(id: string): Promise<void>;
}

export function schedulesOn(session: Session): Schedules {
  const change = (action: 'pause' | 'unpause' | 'delete') => async (id: string) => {
    checkOptions('A schedule', { id }, { id: TEXT }, ['id']);
    await find(session, id);
    await session.about(id, () => session.temporal.schedule.getHandle(id)[action]());
  };
  return {
    async create(graphOrName: Graph | string, input: unknown, options: ScheduleOptions) {
      checkOptions('schedules.create()', options, { ...START_RULES, ...TIMING_RULES }, ['id']);
      const { id, taskQueue = session.taskQueue } = options;
      const [graph, timing, launch] = [
        nameOfGraph(graphOrName),
        toTiming(options),
        toLaunch(session, options as StartOptions),
      ];
      await createSchedule(session, { id, graph, taskQueue, launch, input: await encodeInput(session, input) }, timing);
      return toSchedule(session, id, await find(session, id));
    },
    async *list() {
      for await (const { id, record } of describeSchedules(session)) {
        if (isPerdureSchedule(record)) yield await toSchedule(session, id, record);
      }
    },
    pause: change('pause'),
    resume: change('unpause'),
    delete: change('delete'),
  };
}

export function noSchedule(id: string): PerdureError {
  return new PerdureError('SCHEDULE_NOT_FOUND', `There is no schedule "${id}". Check the id and the namespace.`);
}

async function find(session: Session, id: string): Promise<ScheduleRecord> {
  const record = await describeSchedule(session, id);
  if (!record || !isPerdureSchedule(record)) throw noSchedule(id);
  // A client with the wrong key stops here, before it changes anything.
  await session.read(record.memo?.fields?.[STATUS_MEMO]);
  return record;
}

export async function toSchedule(
  session: Session,
  id: string,
  { schedule, memo, info }: ScheduleRecord,
): Promise<Schedule> {
  const action = schedule?.action?.startWorkflow;
  const paused = schedule?.state?.paused === true;
  const next = paused ? undefined : info?.futureActionTimes?.[0];
  return {
    id,
    graph: action?.workflowType?.name ?? '',
    taskQueue: action?.taskQueue?.name ?? '',
    ...((await session.read(memo?.fields?.[STATUS_MEMO])) as Timing),
    paused,
    nextRunAt: next && new Date(millisecondsOf(next)),
    recentRuns: (info?.recentActions ?? []).flatMap(({ startWorkflowResult }) => startWorkflowResult?.workflowId ?? []),
  };
}
