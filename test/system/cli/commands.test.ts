import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();

async function setUp(serve = 'worker all.ts') {
  const made = project({ address: cluster.server.address });
  const perdure = (line: string) => made.sh(`perdure ${line} --task-queue ${made.queue}`);
  const json = async (line: string) => JSON.parse((await perdure(`${line} --json`)).stdout);
  const startWorker = async () => {
    const worker = made.start(`perdure ${serve} --task-queue ${made.queue}`);
    await worker.shows('Serving');
    return worker;
  };
  const { client } = await cluster.queue({ taskQueue: made.queue });
  return { ...made, perdure, json, client, startWorker };
}

describe('the commands for runs', () => {
  it('edits, resumes, reads and forks a run', async () => {
    const { perdure, json, client, sh, startWorker } = await setUp();
    await startWorker();
    expect((await perdure(`start count --id c --input '{"n":1}' --interrupt-before increment`)).stdout).toBe('c\n');
    await client.run('c').nextPause();
    expect(await perdure(`edit c --update '{"n":"x"}'`)).toMatchObject({ code: 5 });
    await perdure(`edit c --update '{"n":10}'`);
    expect(await json('resume c --wait')).toMatchObject({ result: { n: 11 } });

    const [checkpoints, events, paused, list] = await Promise.all([
      json('checkpoints c'),
      perdure('events c --json').then(({ stdout }) =>
        stdout
          .trimEnd()
          .split('\n')
          .map((line) => JSON.parse(line)),
      ),
      perdure('pause c'),
      json('list --graph count'),
    ]);
    expect(checkpoints.map(({ cause }) => cause)).toEqual(['input', 'step', 'edit', 'step']);
    expect(paused).toMatchObject({ code: 5, stderr: expect.stringContaining('"perdure fork"') });
    expect(list).toMatchObject([{ id: 'c', graph: 'count' }]);

    const second = checkpoints[1].id;
    const [state, fork, rest, piped] = await Promise.all([
      json(`state c --checkpoint ${second}`),
      json(`fork c ${second} --update '{"n":99}' --interrupt-before double --wait`),
      json(`events c --after ${events.at(-2).cursor}`),
      sh('set -o pipefail; perdure events c | true'),
    ]);
    expect(state).toEqual({ n: 2 });
    expect(fork.result).toEqual({ n: 100 });
    expect(rest).toMatchObject({ type: 'end', outcome: { value: { n: 11 } } });
    expect(piped).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  it('says so when there is no worker, and queues an answer for the next one', async () => {
    const { perdure, json, client, startWorker } = await setUp();
    const started = await perdure(`start interview --id i --input '{"topic":"x"}'`);
    expect(started).toMatchObject({ code: 0, stderr: expect.stringContaining('No worker is listening') });
    expect((await perdure(`edit i --update '{}'`)).code).toBe(7);

    const worker = await startWorker();
    await client.run('i').nextQuestion();
    worker.child.kill('SIGTERM');
    const { code, stderr } = await worker.ended;
    expect(code).toBe(0);
    expect(JSON.parse(/^.*drafting.*$/m.exec(stderr)[0])).toMatchObject({ level: 'info', runId: 'i' });

    expect((await perdure('status i')).stdout).toContain('perdure answer i approve-2 yes');
    expect(await json('answer i y --wait 100ms')).toMatchObject({ questionId: 'approve-2', status: 'queued' });
    await startWorker();
    await expect.poll(() => client.run('i').state()).toMatchObject({ answers: [true] });
  });

  it('drains a worker on SIGTERM, and exits at once on a second signal', async () => {
    const { client, write, startWorker } = await setUp('worker all.ts --drain-time 10m');
    const running = async (file: string) => {
      const run = await client.start('stubborn', { file });
      for await (const { type } of run.events()) if (type === 'text') break;
      return run;
    };
    const first = await startWorker();
    const run = await running('go');
    first.child.kill('SIGTERM');
    write('go', '');
    expect((await first.ended).code).toBe(0);

    const second = await startWorker();
    await run.result();
    expect((await run.report()).nodes).toMatchObject([{ status: 'completed', attempts: 1 }]);
    await running('never');
    const pressing = setInterval(() => second.child.kill('SIGINT'), 200);
    expect((await second.ended.finally(() => clearInterval(pressing))).code).toBe(130);
  });

  it("keeps a thread's state", async () => {
    const { perdure, json, startWorker } = await setUp();
    const [missing] = await Promise.all([perdure('thread state chat ada'), startWorker()]);
    expect(missing.code).toBe(3);
    await perdure(`thread send chat ada --input '{"said":["a"]}'`);
    const said = ['a', 'heard 1', 'b', 'heard 3'];
    expect(await json(`thread send chat ada --input '{"said":["b"]}' --wait`)).toMatchObject({ result: { said } });
    expect(await json('thread state chat ada')).toEqual({ said });
  });

  it('tells a missing run from a server that is down', async () => {
    const { perdure } = await setUp();
    const [missing, unreachable] = await Promise.all([
      perdure('status nope --json'),
      perdure(`status nope --address 127.0.0.1:${await closedPort()}`),
    ]);
    expect([missing.code, JSON.parse(missing.stdout).error.code]).toEqual([3, 'RUN_NOT_FOUND']);
    expect(unreachable).toMatchObject({ code: 4, stderr: expect.stringMatching(/^error: Cannot reach [^\n]*\n$/) });
  });
});

async function closedPort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
