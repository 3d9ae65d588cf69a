import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Connection, ScheduleNotFoundError, Client as TemporalClient } from '@temporalio/client';
import proto from '@temporalio/proto';
import { connect } from 'perdure/client';
import { afterAll, beforeAll, inject, onTestFinished, vi } from 'vitest';
import { BLOB_DIRECTORY_KEY } from '../../src/platform/embedded-server/namespace-record.ts';
import { startThrowawayServer, type ThrowawayServer } from '../../src/platform/embedded-server/throwaway-server.ts';
import { settingsFor } from '../../src/testing/test-environment.ts';
import { createWorker, createWorkerWithLimits } from '../../src/worker/create-worker.ts';

/**
 * A real server for a test file. Each test gets a task queue of its own on it.
 *
 * In the engine tier the server is shared, and the file has a namespace, a blob folder and a store of its own: say
 * `cluster.namespace`, never 'default'. With `options`, even `{}`, or in another tier, the file has a whole server,
 * which it may restart and whose database it may read.
 */
export function useCluster(options?: Parameters<typeof startThrowawayServer>[0]) {
  const sharedAddress = options ? undefined : inject('sharedServer');
  const namespace = sharedAddress ? randomUUID() : 'default';
  let server: ThrowawayServer;
  let connection: Connection;
  beforeAll(async () => {
    server = sharedAddress ? shareOf(sharedAddress) : await startThrowawayServer(options);
    connection = await Connection.connect({
      address: server.address,
      channelArgs: { 'grpc.max_receive_message_length': -1 },
    });
    if (sharedAddress) await copyDefaultNamespace(connection, namespace, server.blobDirectory);
  });
  afterAll(async () => {
    if (sharedAddress) await deleteSchedules(cluster.temporal);
    await connection.close();
    await server.stop();
  });

  /** A client on a new task queue, and ways to put workers on that queue. */
  async function queue(shared = {}) {
    const settings = { ...cluster.settings, taskQueue: randomUUID(), ...shared };
    const client = await connect(settings);
    onTestFinished(() => client.close());

    async function worker(graphs, { limits = {}, ...more } = {}) {
      const created = await createWorkerWithLimits({ ...settings, drainTime: 1, graphs, ...more }, limits);
      created.run();
      onTestFinished(() => created.shutdown());
      return created;
    }

    /** A worker in a process of its own, serving a file under test/fixtures. */
    async function workerProcess(fixture: string, { env = {}, ...more } = {}) {
      const script = fileURLToPath(new URL('worker-process.js', import.meta.url));
      const child = spawn(process.execPath, [script, fixture, JSON.stringify({ ...settings, ...more })], {
        env: { ...process.env, ...env },
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const exited = once(child, 'exit');
      const kill = (signal: NodeJS.Signals = 'SIGKILL') => {
        child.kill(signal);
        return exited;
      };
      onTestFinished(async () => void (await kill()));
      await Promise.race([once(child.stdout, 'data'), exited.then(() => Promise.reject(new Error('no worker')))]);
      return { kill, child };
    }

    return { client, settings, worker, workerProcess };
  }

  const cluster = {
    queue,
    namespace,
    get server() {
      return server;
    },
    /** What a client or a worker needs to reach this file's namespace. */
    get settings() {
      return { ...settingsFor(server), namespace };
    },
    /** Temporal's own client, with no Perdure in it. */
    get temporal() {
      return new TemporalClient({ connection, namespace });
    },

    /** A client and one worker for `graphs`. */
    async serve(graphs, { limits = {}, ...shared } = {}) {
      const opened = await queue(shared);
      return { ...opened, first: await opened.worker([graphs].flat(), { limits }) };
    },

    /** A client, and a worker for any `graphs`, that last until they are stopped. It is for `beforeAll`. */
    async environment(graphs) {
      const worker = graphs.length > 0 ? await createWorker({ ...cluster.settings, drainTime: 1, graphs }) : undefined;
      worker?.run();
      const client = await connect(cluster.settings);
      return { client, stop: () => client.close().then(() => worker?.shutdown()) };
    },

    /** Runs a graph to its end. */
    async outcome(graph, input = {}, startOptions = {}) {
      const { client } = await cluster.serve(graph);
      return (await client.start(graph, input, startOptions)).outcome();
    },

    /** The history of each of a run's executions, oldest first. */
    async histories(id: string) {
      const { workflow } = cluster.temporal;
      const all = [];
      for (let runId = (await workflow.getHandle(id).describe()).runId; runId; ) {
        const history = await workflow.getHandle(id, runId).fetchHistory();
        all.unshift(history);
        runId = history.events[0].workflowExecutionStartedEventAttributes.continuedExecutionRunId;
      }
      return all;
    },
  };
  return cluster;
}

/** One file's view of the shared server. Stopping it removes only the file's own folder. */
function shareOf(address: string): ThrowawayServer {
  const directory = mkdtempSync(join(tmpdir(), 'perdure-'));
  const blobDirectory = join(directory, 'blobs');
  mkdirSync(blobDirectory);
  const refuse = (): never => {
    throw new Error('This server is shared with other files. For one of its own, call useCluster({}).');
  };
  return {
    address,
    uiUrl: undefined,
    blobDirectory,
    get databaseFile() {
      return refuse();
    },
    restart: refuse,
    stop: () => rm(directory, { recursive: true, force: true, maxRetries: 3 }),
  };
}

/** Makes a namespace with the retention and the search attributes of the embedded server's own. */
async function copyDefaultNamespace(connection: Connection, namespace: string, blobDirectory: string): Promise<void> {
  const { workflowService, operatorService } = connection;
  const { config } = await workflowService.describeNamespace({ namespace: 'default' });
  const { customAttributes } = await operatorService.listSearchAttributes({ namespace: 'default' });
  await workflowService.registerNamespace({
    namespace,
    workflowExecutionRetentionPeriod: config.workflowExecutionRetentionTtl,
    data: { [BLOB_DIRECTORY_KEY]: blobDirectory },
  });
  // The server learns of each change when it next refreshes its cache of namespaces.
  const patiently = { timeout: 60_000 };
  await vi.waitFor(
    () => operatorService.addSearchAttributes({ namespace, searchAttributes: customAttributes }),
    patiently,
  );
  const query = Object.keys(customAttributes)
    .map((name) => `${name} IS NULL`)
    .join(' AND ');
  await vi.waitFor(() => workflowService.countWorkflowExecutions({ namespace, query }), patiently);
}

/** A schedule that a test left would go on starting runs, and slow all later files. */
async function deleteSchedules({ schedule }: TemporalClient): Promise<void> {
  for await (const { scheduleId } of schedule.list()) {
    // The list may still have one that the test deleted.
    await schedule
      .getHandle(scheduleId)
      .delete()
      .catch((error) => {
        if (!(error instanceof ScheduleNotFoundError)) throw error;
      });
  }
}

/** A promise that a test settles by hand. */
export function gate() {
  let open: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

/** Settles when a node is told to stop. */
export function aborted(signal: AbortSignal): Promise<never> {
  return new Promise((_resolve, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
}

export function historyBytes(histories): number {
  return histories.reduce(
    (sum, history) => sum + proto.temporal.api.history.v1.History.encode(history).finish().length,
    0,
  );
}

/** The type of each ordinary activity that was scheduled. A local one is only a marker. */
export function activitiesIn(histories): string[] {
  return histories.flatMap(({ events }) =>
    events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []),
  );
}
