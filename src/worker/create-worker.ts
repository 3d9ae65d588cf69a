import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { type InjectedSinks, NativeConnection, Worker as TemporalWorker } from '@temporalio/worker';
import { createActivities } from '../activities/serve.ts';
import { StateCache } from '../activities/state/state-cache.ts';
import { checkOptions } from '../base/option-rules.ts';
import { hasSearchAttributes } from '../client/listing/search-attributes.ts';
import { readReport } from '../client/report/report.ts';
import { Session } from '../client/session.ts';
import { fetchSignal, readMailbox } from '../client/signals/mailbox.ts';
import { catalogue } from '../core/fit/catalogue.ts';
import type { StateSinks } from '../core/protocol/messages.ts';
import { DEFAULT_TASK_QUEUE, ENCRYPTED, SKIPPABLE, VERSIONED } from '../core/protocol/names.ts';
import { DEFAULT_LIMITS, type Limits } from '../core/size/limits.ts';
import { START } from '../graph/definition.ts';
import { definitionOf } from '../graph/graph.ts';
import { flattenMiddleware } from '../graph/nodes/middleware.ts';
import { activityType } from '../graph/plan.ts';
import { openConnection } from '../platform/connection/open-connection.ts';
import { readKeys } from '../platform/encryption/keys.ts';
import { workerConverter } from '../platform/encryption/worker-converter.ts';
import { Blobs } from '../platform/storage/blobs.ts';
import { openBlobStore } from '../platform/storage/open-blob-store.ts';
import type { Backend } from '../platform/storage/store/backend.ts';
import { openBackend } from '../platform/storage/store/open-backend.ts';
import { type Monitor, startMonitor } from './monitor.ts';
import { dashboardAddress, questionReader } from './question-reader.ts';
import { type Check, temporalCheck } from './readiness.ts';
import { Resources } from './resources.ts';
import { installRuntime } from './runtime.ts';
import { tuning } from './tuning.ts';
import { WORKER_RULES, type WorkerOptions } from './worker-options.ts';

export interface Worker {
  /** Where the `monitor` option is listening, if it was given. */
  readonly monitor?: { port: number; url: string };
  /** Serves the graphs until `shutdown()`, SIGINT or SIGTERM, and settles once the worker has drained. */
  run(): Promise<void>;
  /** Takes no more work, lets running nodes finish for `drainTime`, and settles when the worker has stopped. */
  shutdown(): Promise<void>;
}

/** Built with the package, so that no worker spends its first seconds bundling. */
export const WORKFLOW_BUNDLE: string = fileURLToPath(new URL('../../dist/workflow-bundle.js', import.meta.url));

/**
 * A worker for some graphs. With no Temporal address set, it uses the project's embedded server.
 *
 * @example
 * await (await createWorker({ graphs: [review] })).run();
 */
export function createWorker(options: WorkerOptions): Promise<Worker> {
  return createWorkerWithLimits(options, {});
}

/**
 * Lower limits let a test reach, with little data, the code that large runs use.
 *
 * @param skippable Whether its runs let a test move their clocks.
 */
export async function createWorkerWithLimits(
  options: WorkerOptions,
  lowered: Partial<Limits>,
  skippable = false,
): Promise<Worker> {
  checkOptions('createWorker()', options, WORKER_RULES, ['graphs']);
  const served = catalogue(options.graphs.map(definitionOf));
  const keys = readKeys(options);
  const dashboard = dashboardAddress(options.dashboardUrl);
  installRuntime();
  const server = await openConnection(options);
  let connection: NativeConnection | undefined;
  let backend: Backend | undefined;
  let monitor: Monitor | undefined;
  let worker: TemporalWorker | undefined;
  const resources = new Resources();
  const disconnect = async (): Promise<void> => {
    await monitor?.close();
    await backend?.close();
    if (!options.connection) await connection?.close();
    await server.close();
  };
  const close = (): Promise<void> => resources.close().finally(disconnect);

  try {
    const checks = (): Check[] => (connection ? [temporalCheck(connection), ...resources.checks()] : []);
    monitor = options.monitor && (await startMonitor(options.monitor, { state: () => worker?.getState(), checks }));
    await resources.open(options.graphs.map(definitionOf));
    const blobs = new Blobs(await openBlobStore(options, server), keys);
    backend = openBackend(options, server);
    const states = new StateCache();
    const session = new Session(server, blobs, backend, options.taskQueue ?? DEFAULT_TASK_QUEUE);
    const limits = {
      ...DEFAULT_LIMITS,
      blobs: blobs.store !== undefined,
      searchAttributes: await hasSearchAttributes(session),
      ...lowered,
    };
    const sinks: InjectedSinks<StateSinks> = {
      perdure: { state: { fn: (_workflow, news) => void states.learn(news), callDuringReplay: true } },
    };
    const { versioning } = options;
    connection = options.connection ?? (await NativeConnection.connect(server.nativeOptions));
    worker = await TemporalWorker.create({
      connection,
      namespace: server.namespace,
      taskQueue: session.taskQueue,
      workflowBundle: {
        code: await workflowCode({
          [VERSIONED]: versioning !== undefined,
          [ENCRYPTED]: keys.length > 0,
          [SKIPPABLE]: skippable,
        }),
      },
      dataConverter: workerConverter(keys, options.payloadCodec),
      interceptors: options.interceptors,
      activities: createActivities({
        served,
        blobs,
        backend,
        states,
        limits,
        middleware: flattenMiddleware([monitor?.middleware ?? [], options.middleware ?? []]),
        resource: resources.get,
        addContext: options.addContext,
        serves: (graph) => served.has(activityType(graph, START)),
        fetchSignal: (request) => fetchSignal(session, request),
        taskQueue: session.taskQueue,
        readMailbox: (...executions) => readMailbox(session, ...executions),
        readReport: (id, error, execution) => readReport(session, id, { error, execution }),
        readQuestion: questionReader(session, dashboard),
      }),
      sinks,
      ...tuning(options),
      workerDeploymentOptions: versioning && {
        version: versioning,
        useWorkerVersioning: true,
        defaultVersioningBehavior: 'PINNED',
      },
    });
    return { ...lifecycle(worker, close), monitor: monitor?.address };
  } catch (error) {
    // What stopped the start matters more than a resource that would not close.
    await close().catch(() => undefined);
    throw error;
  }
}

async function workflowCode(flags: Record<string, boolean>): Promise<string> {
  const code = await readFile(WORKFLOW_BUNDLE, 'utf8');
  const globals = Object.keys(flags).flatMap((name) => (flags[name] ? `globalThis.${name} = true;` : []));
  // The SDK wants its own note on the first line, and the source map wants no line added.
  return code.replace('\n', `\n${globals.join('')}`);
}

function lifecycle(worker: TemporalWorker, close: () => Promise<void>): Worker {
  let running: Promise<void> | undefined;
  const run = (): Promise<void> => {
    running ??= worker.run().finally(close);
    return running;
  };
  return {
    run,
    shutdown() {
      // Only a worker that has run lets go of its connection.
      const stopped = run();
      if (worker.getState() === 'RUNNING') worker.shutdown();
      return stopped;
    },
  };
}
