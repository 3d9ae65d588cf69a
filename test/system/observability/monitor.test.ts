import { once } from 'node:events';
import { get } from 'node:http';
import { START, StateGraph } from 'perdure';
import { createWorker } from 'perdure/worker';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { startThrowawayServer } from '../../../src/platform/embedded-server/throwaway-server.ts';
import { settingsFor } from '../../../src/testing/test-environment.ts';
import { gate, useCluster } from '../../support/cluster.ts';
import { project } from '../cli/perdure.ts';

const cluster = useCluster();
const single = (name: string, resources = [], node = () => undefined) =>
  new StateGraph(name, { state: { got: z.string().optional() }, resources })
    .addNode('a', node)
    .addEdge(START, 'a')
    .compile();

async function ask({ monitor }, path: string, init?: RequestInit) {
  const response = await fetch(monitor.url + path, init);
  return { code: response.status, ...(await response.json()) };
}

function journal() {
  const events: string[] = [];
  const resource = (name: string, more = {}) => ({
    name,
    open: () => `${name} ${events.push(`open ${name}`)}`,
    close: (value: string) => events.push(`close ${value}`),
    ...more,
  });
  return { events, resource };
}

describe("a worker's monitor", () => {
  it('serves metrics and health on loopback until the worker stops', async () => {
    const graph = single('watched');
    const { client, worker } = await cluster.queue();
    const watched = await worker([graph], { monitor: { port: 0 } });
    const { port, url } = watched.monitor;
    expect(url).toBe(`http://127.0.0.1:${port}`);
    await (await client.start(graph, {})).result();

    const scrape = await fetch(`${url}/metrics`);
    expect(scrape.headers.get('content-type')).toContain('text/plain');
    expect(await scrape.text()).toContain('perdure_runs_ended_total{graph="watched",status="completed"} 1');
    expect(await ask(watched, '/healthz?x')).toEqual({ code: 200, status: 'alive' });
    expect(await ask(watched, '/readyz')).toEqual({
      code: 200,
      status: 'ready',
      checks: [{ name: 'temporal', ok: true }],
    });
    expect(await ask(watched, '/other')).toMatchObject({ code: 404 });
    expect(await ask(watched, '/metrics', { method: 'POST' })).toMatchObject({ code: 405 });
    const [misnamed] = await once(get(`${url}/metrics`, { headers: { host: 'site.example' } }), 'response');
    expect(misnamed.resume().statusCode).toBe(403);

    await expect(worker([graph], { monitor: { port } })).rejects.toMatchObject({
      code: 'INVALID_CONFIGURATION',
      message: expect.stringContaining(`127.0.0.1:${port}: the port is taken`),
    });
    await expect(worker([graph], { monitor: { port: '80' } })).rejects.toThrow('"port" must be a whole number');
    await watched.shutdown();
    expect((await worker([graph], { monitor: { port } })).monitor.port).toBe(port);
  });

  it('is not ready while a check throws, gives false or hangs', async () => {
    let check: (signal: AbortSignal) => unknown;
    const graph = single('checked', [{ name: 'db', check: (_value, signal) => check(signal) }]);
    const watched = await (await cluster.queue()).worker([graph], { monitor: { port: 0, checkTimeout: 500 } });
    const failsWith = async (error: string) =>
      expect(await ask(watched, '/readyz')).toMatchObject({
        code: 503,
        status: 'failing',
        checks: [{ name: 'temporal' }, { name: 'db', ok: false, error }],
      });

    check = () => {
      throw new Error('postgres://app:hunter2@db is down');
    };
    await failsWith('postgres://app:[redacted]@db is down');
    check = () => false;
    await failsWith('Its check gave false.');
    let given: AbortSignal;
    check = (signal) => {
      given = signal;
      return new Promise(() => undefined);
    };
    await failsWith('It gave no answer in 500 ms.');
    expect(given.aborted).toBe(true);
    check = () => undefined;
    await expect.poll(() => ask(watched, '/readyz')).toMatchObject({ code: 200 });
  });

  it('is alive and not ready before it runs, and when Temporal is gone', async () => {
    const server = await startThrowawayServer();
    onTestFinished(() => server.stop());
    const worker = await createWorker({ ...settingsFor(server), graphs: [single('cut')], monitor: { port: 0 } });
    onTestFinished(() => worker.shutdown());
    expect(await ask(worker, '/readyz')).toMatchObject({ code: 503, status: 'starting' });
    worker.run();
    await expect.poll(() => ask(worker, '/readyz')).toMatchObject({ code: 200 });
    await server.stop();
    expect(await ask(worker, '/readyz')).toMatchObject({ code: 503, checks: [{ name: 'temporal', ok: false }] });
    expect(await ask(worker, '/healthz')).toMatchObject({ code: 200 });
  });

  it.each(['worker', 'dev'])('is switched on by a flag of perdure %s', async (command) => {
    const { start, sh, queue } = project({ address: cluster.server.address });
    const { shows, seen } = start(`perdure ${command} all.ts --task-queue ${queue} --monitor-port 0`);
    await shows('/metrics');
    const [, url] = /(http:\S+)\/metrics/.exec(seen.stdout);
    await expect.poll(() => ask({ monitor: { url } }, '/readyz')).toMatchObject({ code: 200 });
    const lone = await sh(`perdure ${command} all.ts --monitor-host localhost`);
    expect(lone).toMatchObject({ code: 2, stderr: expect.stringContaining('needs --monitor-port') });
  });
});

describe("a graph's resources", () => {
  it('open once, reach nodes, and close in reverse after the drain', async () => {
    const { events, resource } = journal();
    const [shared, own] = [resource('shared'), resource('own')];
    const [began, finish] = [gate(), gate()];
    const inner = single('inner', [shared, own], async (_state, ctx) => {
      began.open();
      await finish.opened;
      events.push(`used ${ctx.resource(shared)} and ${ctx.resource(own)}`);
    });
    const graph = single('outer', [shared], inner);
    const { client, worker } = await cluster.queue();
    const first = await worker([graph, single('other', [shared])], { drainTime: '1m', monitor: { port: 0 } });
    expect(events).toEqual(['open shared', 'open own']);
    await client.start(graph, {});
    await began.opened;

    const stopped = first.shutdown();
    expect(await ask(first, '/readyz')).toMatchObject({ code: 503, status: 'draining' });
    finish.open();
    await stopped;
    expect(events.slice(2)).toEqual(['used shared 1 and own 2', 'close own 2', 'close shared 1']);
  });

  it('close when a later one fails to open, and that error is the one given', async () => {
    const { events, resource } = journal();
    const refuse = () => Promise.reject(new Error('password=hunter2 was refused'));
    const list = [resource('a'), resource('b'), resource('c', { close: refuse }), resource('d', { open: refuse })];
    await expect((await cluster.queue()).worker([single('g', [...list, resource('e')])])).rejects.toMatchObject({
      code: 'RESOURCE_FAILED',
      message: expect.stringMatching(/"d" of graph "g" did not open.*password=\[redacted\]/),
    });
    expect(events).toEqual(['open a', 'open b', 'open c', 'close b 2', 'close a 1']);
  });

  it('all close though one fails to, which shutdown reports', async () => {
    const { events, resource } = journal();
    const graph = single('g', [resource('a'), resource('b', { close: () => Promise.reject(new Error('busy')) })]);
    const worker = await createWorker({ ...(await cluster.queue()).settings, graphs: [graph] });
    await expect(worker.shutdown()).rejects.toThrow('Resource "b" did not close: busy');
    expect(events.at(-1)).toBe('close a 1');
  });

  it('are refused when malformed, or used and not listed', async () => {
    expect(() => single('g', [{ name: 'db', opne: () => 1 }])).toThrow('"resources" must be a list of objects');
    const stray = journal().resource('stray');
    const { client } = await cluster.serve(single('g', [], (_state, ctx) => ({ got: ctx.resource(stray) })));
    await expect((await client.start('g', {})).result()).rejects.toThrow('Resource "stray" is not open');
  });
});
