import { context, propagation, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { append, contextHeaders, END, START, StateGraph } from 'perdure';
import { createAgent } from 'perdure/agents';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { installRuntime } from '../../../src/worker/runtime.ts';
import { aborted, gate, useCluster } from '../../support/cluster.ts';
import { strictProvider } from '../../support/strict/provider.ts';

const cluster = useCluster();
const logged = [];
installRuntime((line) => logged.push(line));

const state = { log: append(z.string()) };
const say = (word: string) => () => ({ log: [word] });
const once = { retry: { maximumAttempts: 1 } };
const single = (name: string, node = say('a'), options = {}) =>
  new StateGraph(name, { state }).addNode('a', node, options).addEdge(START, 'a').compile();
const within = <T>(name: string, work: () => Promise<T>) =>
  trace.getTracer('test').startActiveSpan(name, (span) => work().finally(() => span.end()));

function record() {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => {
    for (const api of [trace, context, propagation]) api.disable();
  });
  const spans = () => exporter.getFinishedSpans();
  const pathOf = (span) => {
    if (!span.parentSpanContext) return span.name;
    const { spanId, traceId } = span.parentSpanContext;
    const parent = spans().find((one) => one.spanContext().spanId === spanId && one.spanContext().traceId === traceId);
    return `${parent ? pathOf(parent) : '?'} > ${span.name}`;
  };
  return {
    spans,
    named: (name: string) => spans().filter((span) => span.name === name),
    /** What is under a path, each span by its own path from there. */
    under: (path: string) =>
      spans()
        .map(pathOf)
        .filter((one) => one.startsWith(`${path} > `))
        .map((one) => one.slice(path.length + 3))
        .sort(),
  };
}

describe('tracing', () => {
  it("gives each model call a span under its node's, with the gen_ai attributes and no message", async () => {
    const { named, spans, under } = record();
    const usage = { input: 100, cacheRead: 60, cacheWrite: 30, output: 20, reasoning: 5 };
    const { model } = await strictProvider('anthropic', [
      { status: 500, message: 'Down.' },
      { parts: ['Sunny.'], usage },
    ]);
    const agent = createAgent({ name: 'guide', model: { model, maxOutputTokens: 99 }, retry: { initialInterval: 10 } });
    await cluster.outcome(agent, { messages: [{ role: 'user', content: 'Weather?' }] });

    const [failed, answered] = named('chat claude-opus-5-5');
    expect(under('start guide > run guide > guide.model')).toEqual([failed.name, answered.name]);
    expect(failed.attributes['error.type']).toBe('MODEL_UNAVAILABLE');
    expect(answered.attributes).toEqual({
      'gen_ai.operation.name': 'chat',
      'gen_ai.provider.name': 'anthropic',
      'gen_ai.request.model': 'claude-opus-5-5',
      'gen_ai.request.max_tokens': 99,
      'gen_ai.response.finish_reasons': ['stop'],
      'gen_ai.usage.input_tokens': 100,
      'gen_ai.usage.cache_read.input_tokens': 60,
      'gen_ai.usage.cache_creation.input_tokens': 30,
      'gen_ai.usage.output_tokens': 20,
      'gen_ai.usage.reasoning.output_tokens': 5,
    });
    expect(JSON.stringify(spans().map(({ attributes, events }) => [attributes, events]))).not.toMatch(/Weather|Sunny/);
  });

  it('gives one tree from the caller to a subgraph, across workers, replay and continue-as-new', async () => {
    const { under, named, spans } = record();
    let headers: Record<string, string>;
    const graph = new StateGraph('outer', { state })
      .addNode('first', async (_state, ctx) => {
        headers = contextHeaders();
        ctx.log.error('from first');
        return within('query', async () => ({ log: ['private result'] }));
      })
      .addHumanNode('approve', { ask: 'Go?', answer: z.string(), apply: say('approved') })
      .addNode('sub', single('inner'))
      .addEdge(START, 'first')
      .addConditionalEdges('first', () => within('route', async () => 'approve'), ['approve', END])
      .addEdge('approve', 'sub')
      .compile();
    const { client, worker } = await cluster.queue();
    const limits = { partEvents: 25 };
    const first = await within('boot', () => worker([graph], { limits }));
    const options = { context: { tenantId: 'acme' } };
    const run = await within('request', () => client.start(graph, { log: ['private input'] }, options));
    const question = await run.nextQuestion();
    await first.shutdown();
    await worker([graph], { limits });
    await run.answer(question.id, 'private answer');
    await run.result();

    expect((await cluster.histories(run.id)).length).toBeGreaterThan(1);
    expect(under('request > start outer > run outer')).toEqual([
      'apply outer.approve',
      'ask outer.approve',
      'check outer.approve',
      'end outer',
      'exit outer.sub',
      'outer.first',
      'outer.first > query',
      'outer.first > route',
      'outer.sub',
      'outer.sub > run inner',
      'outer.sub > run inner > end inner',
      'outer.sub > run inner > inner.a',
    ]);
    expect(spans()).toHaveLength(12 + ['boot', 'request', 'start', 'run'].length);
    const [node] = named('outer.first');
    expect(node.attributes).toEqual({
      'perdure.graph': 'outer',
      'perdure.node': 'first',
      'perdure.step': 1,
      'perdure.attempt': 1,
      'perdure.run.id': run.id,
      'perdure.tenant.id': 'acme',
      'perdure.outcome': 'completed',
    });
    const { traceId, spanId } = node.spanContext();
    expect(headers.traceparent).toBe(`00-${traceId}-${spanId}-01`);
    expect(logged.find(({ message }) => message === 'from first')).toMatchObject({ traceId, spanId });
    expect(JSON.stringify(spans().map(({ attributes, events }) => [attributes, events]))).not.toContain('private');
  });

  it('shows each attempt, a skip, a timeout, a compensation and the ending, with secrets hidden', async () => {
    const { named, spans } = record();
    const leak = () => Promise.reject(new Error('no answer from postgres://app:hunter2@db/orders'));
    const graph = new StateGraph('failing', { state })
      .addNode('book', say('booked'), { compensate: () => undefined })
      .addNode('stuck', () => new Promise(() => undefined), { ...once, timeout: 300, onError: 'skip' })
      .addNode('pay', leak, { retry: { maximumAttempts: 2, initialInterval: 1 } })
      .addEdge(START, 'book')
      .addEdge('book', 'stuck')
      .addEdge('stuck', 'pay')
      .compile();
    await cluster.outcome(graph);

    const told = (name: string) =>
      named(name).map(({ attributes: all }) => [all['perdure.attempt'], all['perdure.outcome'], all['error.type']]);
    expect(told('failing.pay')).toEqual([1, 2].map((attempt) => [attempt, 'failed', 'NODE_FAILED']));
    await expect.poll(() => told('failing.stuck')).toEqual([[1, 'failed', 'NODE_TIMEOUT']]);
    expect(told('recover failing.stuck')).toEqual([[1, 'skipped', 'NODE_TIMEOUT']]);
    expect(told('undo failing.book')).toEqual([[1, 'completed', undefined]]);
    expect(named('end failing')[0].status).toEqual({
      code: SpanStatusCode.ERROR,
      message: expect.stringContaining('postgres://app:[redacted]@db'),
    });
    expect(JSON.stringify(spans().map(({ events, status }) => [events, status]))).not.toContain('hunter2');
    expect(new Set(spans().map((span) => span.spanContext().traceId)).size).toBe(1);
  });

  it('does not mark a cancellation as an error', async () => {
    const { named } = record();
    const began = gate();
    const graph = single('cancelled', (_state, ctx) => {
      began.open();
      return aborted(ctx.signal);
    });
    const run = await (await cluster.serve(graph)).client.start(graph, {});
    await began.opened;
    await run.cancel();
    await run.outcome();
    for (const name of ['cancelled.a', 'end cancelled']) {
      expect(named(name)).toMatchObject([{ status: { code: 0 }, attributes: { 'perdure.outcome': 'cancelled' } }]);
    }
  });

  it("puts each turn in its sender's trace", async () => {
    const { under } = record();
    const graph = single('chat');
    const thread = (await cluster.serve(graph)).client.thread(graph, 't');
    for (const caller of ['one', 'two']) {
      await (await within(caller, () => thread.send({}))).result();
      expect(under(`${caller} > send chat`)).toEqual(['run chat', 'run chat > chat.a', 'run chat > end chat']);
    }
  });

  it("keeps a resumed run in its trace, and puts a fork in its caller's with a link", async () => {
    const { under, named } = record();
    let broken = true;
    const inner = single('inner', () => (broken ? Promise.reject(new Error('down')) : {}), once);
    const graph = single('outer', inner);
    const run = await (await cluster.serve(graph)).client.start(graph, {});
    await run.outcome();
    broken = false;
    await (await run.resume()).result();
    const nested = ['outer.a > run inner', 'outer.a > run inner > end inner', 'outer.a > run inner > inner.a'];
    const whole = ['end outer', 'exit outer.a', 'outer.a', ...nested];
    expect(under('start outer > run outer > resume outer > run outer')).toEqual(whole);

    const [{ id }] = await run.checkpoints();
    await (await within('what if', () => run.fork(id))).result();
    expect(under('what if > fork outer > run outer')).toEqual(whole);
    expect(named('fork outer')[0].links[0].context.spanId).toBe(named('run outer')[0].spanContext().spanId);
  });

  it("starts a trace for a scheduled run, not in its creator's, and for a malformed parent", async () => {
    const { under, named } = record();
    const [timed, raw] = [single('timed'), single('raw')];
    const { client, settings } = await cluster.serve([timed, raw]);
    await within('admin', () => client.schedules.create(timed, {}, { id: 'traced', every: '1d' }));
    await cluster.temporal.schedule.getHandle('traced').trigger();
    await expect.poll(() => under('run timed')).toEqual(['end timed', 'timed.a']);
    expect(under('admin')).toEqual([]);

    const args = [{}, { perdure: { data: { 'perdure.trace': 'nonsense' } } }];
    await cluster.temporal.workflow.execute('raw', { workflowId: 'raw', taskQueue: settings.taskQueue, args });
    expect(named('run raw')[0].parentSpanContext).toBeUndefined();
    expect(under('run raw')).toEqual(['end raw', 'raw.a']);
  });

  it('adds no bytes and no activity without a provider, and keeps baggage out of history with one', async () => {
    const graph = single('plain', single('nested'));
    const { client } = await cluster.serve(graph);
    const stored = async () => {
      const run = await client.start(graph, {});
      await run.result();
      const child = (await run.report()).nodes[0].runId;
      const histories = [...(await cluster.histories(run.id)), ...(await cluster.histories(child))];
      const text = (value) =>
        ArrayBuffer.isView(value) ? String(value) : Object.values(Object(value)).map(inside).join();
      const inside = (value) => (typeof value === 'object' ? text(value) : value);
      return text(histories);
    };
    const marks = ['perdure.trace', 'plain.__end__', 'nested.__end__'];
    const without = await stored();
    expect(marks.filter((mark) => without.includes(mark))).toEqual([]);

    record();
    const baggage = propagation.createBaggage({ session: { value: 'hunter2' } });
    const traced = await context.with(propagation.setBaggage(context.active(), baggage), stored);
    expect(marks.filter((mark) => traced.includes(mark))).toEqual(marks);
    expect(traced).not.toContain('hunter2');
  });
});
