import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Connection, Client as TemporalClient } from '@temporalio/client';
import proto from '@temporalio/proto';
import { connect } from 'perdure/client';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { startThrowawayServer, type ThrowawayServer } from '../../src/platform/embedded-server/throwaway-server.ts';
import { settingsFor } from '../../src/testing/test-environment.ts';
import { createWorkerWithLimits } from '../../src/worker/create-worker.ts';

/** One real server for a test file. Each test gets a task queue of its own on it. */
export function useCluster(options?: Parameters<typeof startThrowawayServer>[0]) {
  let server: ThrowawayServer;
  let connection: Connection;
  beforeAll(async () => {
    server = await startThrowawayServer(options);
    connection = await Connection.connect({
      address: server.address,
      channelArgs: { 'grpc.max_receive_message_length': -1 },
    });
  });
  afterAll(async () => {
    await connection.close();
    await server.stop();
  });

  /** A client on a new task queue, and ways to put workers on that queue. */
  async function queue(shared = {}) {
    const settings = { ...settingsFor(server), taskQueue: randomUUID(), ...shared };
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
    get server() {
      return server;
    },
    /** Temporal's own client, with no Perdure in it. */
    get temporal() {
      return new TemporalClient({ connection });
    },

    /** A client and one worker for `graphs`. */
    async serve(graphs, { limits = {}, ...shared } = {}) {
      const opened = await queue(shared);
      return { ...opened, first: await opened.worker([graphs].flat(), { limits }) };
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
