import type { ClientInterceptors, WorkflowClientInterceptor } from '@temporalio/client';
import { ANYTHING, checkOptions, NAME, OBJECT, type Rule, TEXT } from '../base/option-rules.ts';
import { DEFAULT_TASK_QUEUE } from '../core/protocol/names.ts';
import type { Signal } from '../graph/context/durable.ts';
import type { RunContext } from '../graph/context/node-context.ts';
import type { Store } from '../graph/context/store.ts';
import type { Graph, GraphName, GraphTypes, TypesOf } from '../graph/graph.ts';
import { openConnection } from '../platform/connection/open-connection.ts';
import { readKeys } from '../platform/encryption/keys.ts';
import { Blobs } from '../platform/storage/blobs.ts';
import { openBlobStore } from '../platform/storage/open-blob-store.ts';
import { openBackend } from '../platform/storage/store/open-backend.ts';
import { TenantStore } from '../platform/storage/store/tenant-store.ts';
import { type CheckResult, checkDeploy } from './check/check.ts';
import { collectGarbage, type GcOptions } from './cleanup/gc.ts';
import type { Cleanup } from './cleanup/sweep.ts';
import { CLUSTER_RULES, type ClusterOptions } from './cluster-options.ts';
import { type ListOptions, listRuns, type RunSummary } from './listing/list.ts';
import type { Run } from './runs/run.ts';
import { RunHandle } from './runs/run-handle.ts';
import {
  encodeInput,
  freshId,
  ID,
  nameOfGraph,
  prepareInput,
  START_RULES,
  type StartOptions,
  startExecution,
  TENANT,
  toLaunch,
} from './runs/start.ts';
import { type Schedules, schedulesOn } from './schedules/schedules.ts';
import { Session } from './session.ts';
import { type KeyedSignalOptions, signalKey } from './signals/send.ts';
import { openThread, type Thread } from './threads/thread.ts';
import { listThreads, type ThreadSummary } from './threads/thread-list.ts';

export interface ClientOptions extends ClusterOptions {
  /** Defaults for the context of each run and turn that this client starts. */
  context?: RunContext & Record<string, unknown>;
  /** Temporal's own, around each start, signal, update and query. */
  interceptors?: Pick<ClientInterceptors, 'schedule'> & { workflow?: WorkflowClientInterceptor[] };
}

/** The types of a graph that is known by its name alone. */
export interface Untyped extends GraphTypes {
  state: Record<string, unknown>;
  context: object;
}

export interface ThreadOptions {
  /** In place of that of the client's `context`. */
  tenantId?: string;
}

export interface Client {
  /** The server's address, and its Web UI's when that is known. */
  readonly address: string;
  readonly uiUrl: string | undefined;
  /** Starts a run by its graph's name, with the graph's types: `client.start<typeof review>('review', input)`. */
  start<G extends Graph = never>(
    graph: NoInfer<G | GraphName<G>>,
    input: NoInfer<TypesOf<G>>['input'],
    options?: StartOptions<NoInfer<TypesOf<G>>['context'], NoInfer<TypesOf<G>>['node']>,
  ): Promise<Run<NoInfer<TypesOf<G>>>>;
  /** Starts a run, and returns once the server has it. A worker checks the input, so bad input fails the run. */
  start<T extends GraphTypes = Untyped>(
    graph: Graph<T> | string,
    input: NoInfer<T>['input'],
    options?: StartOptions<NoInfer<T>['context'], NoInfer<T>['node']>,
  ): Promise<Run<T>>;
  /** A handle on a run that exists. Write `client.run<typeof graph>(id)` to have its types. */
  run<G extends Graph = Graph<Untyped>>(id: string): Run<NonNullable<G['types']>>;
  /**
   * Sends a signal to whichever run of the tenant waits on its key. It is kept for 30 days, so it may come before the run.
   *
   * @throws `INVALID_SIGNAL` or `TOO_MANY_SIGNALS`.
   * @example
   * await client.signal(paid, { amount: 40 }, { key: 'A-17', id: webhook.id });
   */
  signal<Data = unknown, Input = unknown>(
    signal: Signal<Data, Input> | string,
    data: NoInfer<Input>,
    options: KeyedSignalOptions,
  ): Promise<void>;
  /** A thread by its graph's name, with the graph's types: `client.thread<typeof chat>('chat', id)`. */
  thread<G extends Graph = never>(
    graph: NoInfer<G | GraphName<G>>,
    id: string,
    options?: ThreadOptions,
  ): Thread<NoInfer<TypesOf<G>>>;
  /**
   * A handle on a thread, whether or not it exists yet. Each tenant has threads of its own, so two may use one id. Unless
   * given, the tenant is that of this client's `context`, or none.
   */
  thread<T extends GraphTypes = Untyped>(graph: Graph<T> | string, id: string, options?: ThreadOptions): Thread<T>;
  /** The threads that `thread` opens for the same tenant, the latest first. The server's index can be a moment behind. */
  threads(options?: { graph?: Graph | string; tenantId?: string }): AsyncIterable<ThreadSummary>;
  /** Runs, the open ones first and then the latest. The server's index can be a moment behind. */
  list(options?: ListOptions): AsyncIterable<RunSummary>;
  readonly schedules: Schedules;
  /** What `ctx.store` is in a tenant's runs. Unless given, the tenant is that of this client's `context`, or none. */
  store(tenantId?: string): Store;
  /** Names the runs in flight and the threads, on this client's task queue, that a deploy of `graphs` would strand. */
  check(graphs: readonly Graph[]): Promise<CheckResult>;
  /** Removes the blobs that no run, thread or schedule in the namespace needs. If it cannot read them all, it removes none. */
  gc(options?: GcOptions): Promise<Cleanup>;
  close(): Promise<void>;
}

const RULES: Record<keyof ClientOptions, Rule> = { ...CLUSTER_RULES, context: OBJECT, interceptors: OBJECT };

/**
 * A client for starting and following runs. With no Temporal address set, it uses the project's embedded server.
 *
 * @example
 * const client = await connect();
 * const run = await client.start(review, { files }, { id: 'review-7' });
 * console.log(await run.result());
 */
export async function connect(options: ClientOptions = {}): Promise<Client> {
  return clientOn(await openSession(options));
}

export async function openSession(options: ClientOptions): Promise<Session> {
  checkOptions('connect()', options, RULES);
  const keys = readKeys(options);
  const server = await openConnection(options);
  try {
    return new Session(
      server,
      new Blobs(await openBlobStore(options, server), keys),
      openBackend(options, server),
      options.taskQueue ?? DEFAULT_TASK_QUEUE,
      options.context,
      options.interceptors,
    );
  } catch (error) {
    await server.close();
    throw error;
  }
}

const SESSION = Symbol.for('perdure.session');

/** What a client stands on. There is none for anything that `connect` did not give. */
export function sessionOf(client: unknown): Session | undefined {
  return (client as { [SESSION]?: Session } | null | undefined)?.[SESSION];
}

export function clientOn(session: Session): Client {
  return Object.defineProperty(methodsOn(session), SESSION, { value: session });
}

function methodsOn(session: Session): Client {
  const ownTenant = (session.context as RunContext).tenantId;
  return {
    address: session.server.address,
    uiUrl: session.server.uiUrl,
    async start(graphOrName: Graph | string, input: unknown, options: StartOptions = {}) {
      checkOptions('start()', options, START_RULES);
      const graph = nameOfGraph(graphOrName);
      const { id = freshId(graph), taskQueue = session.taskQueue } = options;
      const launch = toLaunch(session, options);
      const encoded = await encodeInput(session, await prepareInput(graphOrName, input));
      await startExecution(session, { graph, id, taskQueue, input: encoded, launch });
      return new RunHandle(session, id, true);
    },
    run(id) {
      checkOptions('run()', { id }, { id: NAME }, ['id']);
      return new RunHandle(session, id);
    },
    signal: (signal, data, options) =>
      signalKey(session, signal, data, { ...options, tenantId: options?.tenantId ?? ownTenant }),
    thread(graph: Graph | string, id: string, options: ThreadOptions = {}) {
      checkOptions('thread()', options, { tenantId: TENANT });
      const { tenantId = ownTenant } = options;
      checkOptions('thread()', { id, tenantId }, { id: ID, tenantId: TENANT }, ['id']);
      return openThread(session, { graph: nameOfGraph(graph), id, tenantId }, graph);
    },
    threads(options = {}) {
      checkOptions('threads()', options, { graph: ANYTHING, tenantId: TENANT });
      const { graph, tenantId = ownTenant } = options;
      return listThreads(session, { graph: graph === undefined ? undefined : nameOfGraph(graph), tenantId });
    },
    list(options = {}) {
      checkOptions('list()', options, { graph: ANYTHING, status: TEXT, tenantId: TEXT });
      return listRuns(session, options);
    },
    schedules: schedulesOn(session),
    store(tenantId = ownTenant) {
      checkOptions('store()', { tenantId }, { tenantId: TEXT });
      return new TenantStore(session.backend, tenantId);
    },
    check: (graphs) => checkDeploy(session, graphs),
    gc: (options) => collectGarbage(session, options),
    close: () => session.close(),
  };
}
