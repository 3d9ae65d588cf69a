import { execFileSync } from 'node:child_process';
import { channel } from 'node:diagnostics_channel';
import { END, PerdureError, START, StateGraph, send } from 'perdure';
import { metrics } from 'perdure/middleware';
import { Registry } from 'prom-client';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { aborted, gate, useCluster } from '../../support/cluster.ts';

const cluster = useCluster();
const quick = { retry: { maximumAttempts: 2, initialInterval: 1 } };

function meter(options = {}) {
  const registry = new Registry();
  const middleware = [metrics({ registry, ...options })];
  const series = async (name: string) =>
    (await registry.metrics())
      .split('\n')
      .filter((line) => line.startsWith(`perdure_${name}{`))
      .map((line) => line.slice(line.indexOf('{')).replace(/graph="g",?|"/g, ''))
      .sort();
  return { registry, series, builder: new StateGraph('g', { state: { mode: z.string().optional() }, middleware }) };
}

describe('metrics()', () => {
  it('counts runs, attempts, retries, failures and postponements, once though it is set twice', async () => {
    const { registry, series, builder } = meter();
    const began = gate();
    const wait = { onNode: (call, next) => (call.postponed ? next() : call.postpone(1, 'limit')) };
    const node = ({ mode }, ctx) => {
      if (mode === 'flaky' && ctx.attempt === 1) throw new Error('once');
      if (mode === 'refuse') throw new PerdureError('NO_STOCK', 'None left.');
      if (mode !== 'hang') return;
      began.open();
      return aborted(ctx.signal);
    };
    const graph = builder
      .addNode('a', node, { ...quick, middleware: [metrics({ registry }), wait] })
      .addEdge(START, 'a')
      .compile();
    const { client } = await cluster.serve(graph);
    for (const mode of ['flaky', 'refuse', 'hang']) {
      const run = await client.start(graph, { mode }, { context: { tenantId: 'acme' } });
      if (mode === 'hang') await began.opened.then(() => run.cancel());
      await run.outcome();
    }

    const statuses = ['{status=cancelled} 1', '{status=completed} 1', '{status=failed} 1'];
    expect(await series('runs_started_total')).toEqual(['{} 3']);
    expect(await series('runs_ended_total')).toEqual(statuses);
    expect(await series('run_duration_seconds_count')).toEqual(statuses);
    expect(await series('run_failures_total')).toEqual(['{code=NO_STOCK} 1']);
    expect(await series('node_attempts_total')).toEqual([
      '{node=a,outcome=cancelled} 1',
      '{node=a,outcome=completed} 1',
      '{node=a,outcome=failed} 2',
    ]);
    expect(await series('node_duration_seconds_count')).toEqual(['{node=a} 4']);
    expect(await series('node_retries_total')).toEqual(['{node=a} 1']);
    expect(await series('node_postponements_total')).toEqual(['{node=a} 3']);
    expect(await series('node_failures_total')).toEqual(['{node=a,code=NODE_FAILED} 1', '{node=a,code=NO_STOCK} 1']);
  });

  it("counts the timeouts of a node that never returns, and a router's failure", async () => {
    const { series, builder } = meter();
    const graph = builder
      .addNode('stuck', () => new Promise(() => undefined), { ...quick, timeout: 300, onError: 'skip' })
      .addNode('b', () => undefined)
      .addEdge(START, 'stuck')
      .addEdge('stuck', 'b')
      .addConditionalEdges('b', () => 'nowhere', [END])
      .compile();
    await cluster.outcome(graph);
    await expect
      .poll(() => series('node_failures_total'))
      .toEqual(['{node=b,code=UNKNOWN_TARGET} 1', '{node=stuck,code=NODE_TIMEOUT} 2']);
  });

  it('bounds the tenants and the codes that it labels', async () => {
    const { series, builder } = meter({ maxTenants: 2 });
    const fail = ({ n }) => Promise.reject(new PerdureError(`ORDER_${n}`, 'No.'));
    const sends = ({ mode }) => Array.from({ length: mode ? 103 : 0 }, (_, n) => send('a', { n }));
    const graph = builder
      .addNode('a', fail, { onError: 'skip', local: true })
      .addConditionalEdges(START, sends, ['a'])
      .compile();
    const { client } = await cluster.serve(graph);
    for (const tenantId of ['a', 'b', 'c', 'd']) {
      await (await client.start(graph, tenantId === 'a' ? { mode: 'wide' } : {}, { context: { tenantId } })).result();
    }
    expect(await series('runs_started_total')).toEqual(['{tenant=__other__} 2', '{tenant=a} 1', '{tenant=b} 1']);
    const failures = await series('node_failures_total');
    expect(failures).toHaveLength(101);
    expect(failures).toContain('{tenant=a,node=a,code=__other__} 3');
  });

  it('counts what the cache publishes', async () => {
    const { series } = meter();
    for (const hit of [true, true, false]) channel('perdure:cache').publish({ graph: 'g', node: 'a', hit });
    expect(await series('cache_lookups_total')).toEqual(['{node=a,result=hit} 2', '{node=a,result=miss} 1']);
  });

  it('refuses bad options', () => {
    expect(() => metrics({ maxTenants: true })).toThrow('"maxTenants" must be a whole number above 0');
    expect(() => metrics({ registry: {} })).toThrow('"registry" must be a prom-client Registry');
  });

  it('loads prom-client only when it is called', () => {
    const program = `
      const { cache } = (await import('node:module')).createRequire(import.meta.url);
      const loaded = () => Object.keys(cache).some((path) => path.includes('prom-client'));
      await import('perdure/worker');
      const { metrics } = await import('perdure/middleware');
      console.log(loaded(), metrics() && loaded());`;
    const printed = execFileSync(process.execPath, ['--input-type=module', '-e', program], { encoding: 'utf8' });
    expect(printed).toMatch(/false.*true/);
  });
});
