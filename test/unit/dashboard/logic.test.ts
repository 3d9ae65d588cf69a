import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { readSse } from '../../../src/apps/dashboard/api/sse.ts';
import { transcriptOf } from '../../../src/apps/dashboard/chat/transcript.ts';
import { makeField } from '../../../src/apps/dashboard/forms/make-field.ts';
import { placeRefusal } from '../../../src/apps/dashboard/forms/place-refusal.ts';
import { readField } from '../../../src/apps/dashboard/forms/read-field.ts';
import { layOut } from '../../../src/apps/dashboard/graph/lay-out.ts';
import { lightsOf } from '../../../src/apps/dashboard/graph/lights.ts';
import { waysToAnswer } from '../../../src/apps/dashboard/questions/ways-to-answer.ts';
import { groupTasks } from '../../../src/apps/dashboard/runs/group-tasks.ts';
import { Timeline } from '../../../src/apps/dashboard/runs/timeline.ts';
import { jsonSchemaOf } from '../../../src/apps/http/json-schema.ts';
import { encode } from '../../../src/base/values/encode.ts';
import { collect } from '../../support/cluster.ts';

const formFor = (schema: z.ZodType, value?: unknown) =>
  makeField(jsonSchemaOf(schema, 'input'), value === undefined ? undefined : encode(value, 'INVALID_INPUT'));
const tree = z.object({
  name: z.string(),
  get child() {
    return tree.optional();
  },
});

const nest = z.array(z.lazy(() => nest));

describe('a form', () => {
  test.each([
    ['empty and padded text', z.object({ a: z.string(), b: z.email() }), { a: '', b: ' x@y.z\r\n' }],
    ['a time finer than its box', z.object({ at: z.date() }), { at: new Date(1_700_000_012_345) }],
    ['null beside absent', z.object({ a: z.number().nullish(), b: z.number().nullish() }), { a: null }],
    ['keys that the schema lacks', z.looseObject({ a: z.number() }), { a: 1, other: [2] }],
    ['a value off its schema', z.object({ a: z.number() }), { a: 'one' }],
    ['an empty optional list', z.object({ a: z.array(z.string()).optional() }), { a: [] }],
    ['a schema that refers to itself', tree, { name: 'a', child: { name: 'b' } }],
    ['a later member of a union', z.union([z.string(), z.array(z.int()), z.literal(3)]), 3],
    ['tagged values', z.tuple([z.bigint(), z.set(z.int())]), [2n ** 70n, new Set([1])]],
    ['text that looks like JSON', z.unknown(), '12'],
    ['choices in an order of their own', z.array(z.enum(['a', 'b', 'c'])), ['c', 'a']],
    ['a choice made twice', z.array(z.enum(['a', 'b'])), ['a', 'a']],
    ['a list of lists like itself', nest, [[], [[]]]],
    ['a long list', z.array(z.int()), Array.from({ length: 500 }, (_, n) => n)],
  ])('gives back %s unchanged', (_name, schema, value) => {
    expect(readField(formFor(schema, value))).toMatchObject({ problems: new Map() });
    expect(readField(formFor(schema, value)).value).toEqual(encode(value, 'INVALID_INPUT'));
  });

  test.each([
    [' -1.5 ', -1.5],
    ['12,50', 12.5],
    ['1,250', undefined],
    ['0x10', undefined],
    ['1e999', undefined],
  ])('reads the number "%s" as %s', (text, value) => {
    const reading = readField({ ...formFor(z.number().optional()), text });
    expect([reading.value, reading.problems.size]).toEqual([value, value === undefined ? 1 : 0]);
  });

  test('has one picker for a file that may be given in several ways', () => {
    const bytes = z.instanceof(Uint8Array);
    const form = formFor(z.union([z.string(), bytes, z.object({ name: z.string(), bytes })]));
    expect(form.kind).toBe('file');
    expect(readField({ ...form, file: { name: 'a.pdf', base64: 'AA==' } }).value).toEqual({
      name: 'a.pdf',
      bytes: encode(new Uint8Array(1), 'INVALID_INPUT'),
    });
  });

  test("gets each of a worker's objections at the nearest field", () => {
    const message = 'The answer is not valid: age: too small; really; tags[0].x: wrong; ["a b"]: no; ages: unknown.';
    expect(Object.fromEntries(placeRefusal({ message }, ['', 'age', 'tags', '["a b"]']))).toEqual({
      age: 'Too small; really.',
      tags: 'tags[0].x: wrong.',
      '["a b"]': 'No.',
      '': 'ages: unknown.',
    });
  });
});

test.each([
  [{ type: 'boolean' }, ['Yes', 'No'], undefined],
  [
    {
      anyOf: [
        { type: 'boolean', title: 'Accept or reject' },
        { type: 'string', title: 'Mend' },
      ],
    },
    ['Accept', 'Reject'],
    'Mend…',
  ],
  [{ anyOf: [{ type: 'boolean', title: 'Reject', const: false }, { type: 'string' }] }, ['Reject'], undefined],
])('an answer of %j has the buttons %j', (schema, labels, opener) => {
  const { buttons, form } = waysToAnswer({ schema });
  expect([buttons.map(({ label }) => label), form?.opener]).toEqual([labels, opener]);
});

test('a subgraph waits for as long as any question inside it is open', () => {
  const timeline = new Timeline();
  const ids = ['sub-1/ask-1.0', 'sub-1/ask-1.1'];
  for (const task of ['sub-1', ...ids]) timeline.add({ type: 'node-started', task, path: [] });
  for (const id of ids) timeline.add({ type: 'question', question: { id } });
  const after = ids.map((questionId) => {
    timeline.add({ type: 'answered', questionId });
    return timeline.tasks.get('sub-1').status;
  });
  expect(after).toEqual(['waiting', 'running']);
});

test('a question that is revised, or asked anew under another id, is one wait of its task and its subgraph', () => {
  const timeline = new Timeline();
  for (const task of ['sub-1', 'sub-1~2/ask-1']) timeline.add({ type: 'node-started', task, path: [] });
  const [old, current] = ['sub-1~2/ask-1', 'sub-1~2/ask-1~2'];
  for (const id of [old, old, current]) timeline.add({ type: 'question', question: { id } });
  expect([timeline.awaits(old), timeline.awaits(current)]).toEqual([false, true]);
  expect(timeline.tasks.get('sub-1').status).toBe('waiting');
  timeline.add({ type: 'answered', questionId: current });
  expect(timeline.tasks.get('sub-1').status).toBe('running');
});

test('a node that asks several questions by name waits until the last is answered', () => {
  const timeline = new Timeline();
  timeline.add({ type: 'node-started', task: 'tool:pay-1', path: [] });
  const ids = ['tool:pay-1:amount', 'tool:pay-1:date'];
  for (const id of ids) timeline.add({ type: 'question', question: { id } });
  timeline.add({ type: 'answered', questionId: ids[1] });
  expect(ids.map((id) => timeline.awaits(id))).toEqual([true, false]);
  timeline.add({ type: 'answered', questionId: ids[0] });
  expect(timeline.tasks.get('tool:pay-1').status).toBe('running');
});

test('each answer stands by its own question, and one that is open when its task ends holds up no subgraph', () => {
  const timeline = new Timeline();
  for (const task of ['sub-1', 'sub-1/pay-1']) timeline.add({ type: 'node-started', task, path: [] });
  for (const name of 'abc') timeline.add({ type: 'question', question: { id: `sub-1/pay-1:${name}`, prompt: name } });
  timeline.add({ type: 'answered', questionId: 'sub-1/pay-1:a', answer: 1 });
  timeline.add({ type: 'question-withdrawn', questionId: 'sub-1/pay-1:b' });
  expect(timeline.tasks.get('sub-1').status).toBe('waiting');
  timeline.add({ type: 'node-finished', task: 'sub-1/pay-1', path: [] });
  expect([...timeline.tasks.values()].map(({ status }) => status)).toEqual(['running', 'completed']);
  expect(timeline.tasks.get('sub-1/pay-1').actions).toMatchObject([
    { question: { prompt: 'a' }, reply: { answer: 1 } },
    { question: { prompt: 'b' }, withdrawn: true },
    { question: { prompt: 'c' }, withdrawn: true },
  ]);
});

test('a task that calls a graph is suspended only while all that is inside it is', () => {
  const timeline = new Timeline();
  const [outer, nap, work] = ['a-1', 'a-1:g/nap-1', 'a-1:g/work-1'];
  const statuses = [
    { type: 'wait-started', task: outer, wait: { id: 'a-1:g', kind: 'child' } },
    { type: 'node-started', task: work },
    { type: 'wait-started', task: nap, wait: { id: `${nap}:z`, kind: 'sleep' } },
    { type: 'node-finished', task: work },
    { type: 'wait-ended', task: nap, waitId: `${nap}:z`, status: 'completed' },
    { type: 'wait-started', task: nap, wait: { id: `${nap}:z:2`, kind: 'sleep' } },
    { type: 'node-cancelled', task: nap },
    { type: 'node-cancelled', task: outer },
  ].map((event) => {
    timeline.add({ ...event, path: [] });
    return timeline.tasks.get(outer).status;
  });
  expect(statuses.join(' ')).toBe('running running running suspended running suspended running cancelled');
  expect(timeline.waits).toEqual([]);
});

test("a step's sends are one group in the order of sending, and a loop's visits stay apart", () => {
  const timeline = new Timeline();
  const sends = {
    'v1.2-1.10': 10,
    'v1.2-1.10/in-1': undefined,
    'v1.2-1.9': 9,
    'v1.2-1.9/in-1': undefined,
    'v1.2-2.0': 0,
  };
  for (const [task, send] of Object.entries(sends)) timeline.add({ type: 'node-started', task, send, path: [] });
  expect(groupTasks(timeline.entries).map(({ tasks }) => tasks.map(({ id }) => id))).toEqual([
    ['v1.2-1.9', 'v1.2-1.10'],
    ['v1.2-1.10/in-1', 'v1.2-1.9/in-1'],
    ['v1.2-2.0'],
  ]);
});

test('a fan-out is not done until the run has moved on, since its waiting sends are not heard of', () => {
  const timeline = new Timeline();
  for (const send of [0, 1])
    timeline.add({ type: 'node-finished', task: `a-1.${send}`, node: 'a', step: 1, send, attempt: 1, path: [] });
  expect(lightsOf(timeline).of('a')).toEqual({ status: 'running', caption: 'Running · 2 done' });
  timeline.add({ type: 'node-started', task: 'b-2', node: 'b', step: 2, path: [] });
  expect(lightsOf(timeline).of('a')).toEqual({ status: 'completed', caption: '2 done' });
});

test('a drawing places nodes of any name, with loops and parallel edges', () => {
  const names = ['constructor', '__proto__', 'c'];
  const links = [
    ['__start__', 'constructor'],
    ['constructor', '__proto__'],
    ['constructor', '__proto__'],
    ['__proto__', 'c'],
    ['c', 'c'],
    ['c', 'constructor'],
  ];
  const { nodes, edges } = layOut(
    {
      nodes: names.map((name) => ({ name, kind: 'node' })),
      edges: links.map(([from, to]) => ({ from, to, kind: 'edge' })),
    },
    (text) => text.length * 8,
  );
  expect(new Set(nodes.map(({ y }) => y)).size).toBe(3);
  expect(new Set(edges.map(({ path }) => path).filter((path) => /^M\d[^N]+$/.test(path))).size).toBe(6);
});

test('events are whole wherever the stream is cut, and one cut short is dropped', async () => {
  const bytes = Buffer.from(':\n\nid: 1\ndata: "é😀"\n\nevent: problem\ndata: {}\n\ndata: {"cut');
  const batches = await collect(readSse(ReadableStream.from([...bytes].map((byte) => Uint8Array.of(byte)))));
  expect(batches.flat()).toEqual([
    { name: '', data: ' "é😀"' },
    { name: 'problem', data: ' {}' },
  ]);
});

test("a tool's result goes to the latest call with its id", () => {
  const call = { role: 'assistant', content: '', toolCalls: [{ id: '0', name: 'add', input: {} }] };
  const said = transcriptOf({ messages: [call, call, { role: 'tool', toolCallId: '0', content: '3' }] });
  expect(said.map(({ tools }) => tools[0].result?.text)).toEqual([undefined, '3']);
});
