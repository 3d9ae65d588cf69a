import { START, StateGraph } from 'perdure';
import { agentNode, callModel, createAgent, messages, tool } from 'perdure/agents';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { adder, calls, lines, say } from '../../support/agents.ts';
import { aborted, collect, useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();

async function started(options, input = say('Go.'), startOptions = {}) {
  const agent = createAgent({ name: 'agent', ...options });
  const served = await cluster.serve(agent);
  return { ...served, agent, run: await served.client.start(agent, input, startOptions) };
}
const dataOf = async (run) =>
  (await collect(run.events())).flatMap((event) => (event.type === 'data' ? [event.data] : []));

test('each model call and tool call is its own activity, and usage adds up', async () => {
  const model = scriptedModel([calls(['add', { a: 1, b: 2 }], ['add', { a: 3, b: 4 }]), 'It is 3 and 7.']);
  const instructions = (state, ctx) => `Serve ${ctx.context.tenantId} (${state.messages.length}).`;
  const options = {
    model: { model, price: { input: 1e6, output: 2e6 } },
    instructions,
    tools: [adder({ version: '2', metadata: { team: 'math' } })],
  };
  const { run } = await started(options, say('Add.', { sender: 'ada', metadata: { ticket: 7 } }), {
    context: { tenantId: 'acme' },
  });
  const result = await run.result();
  expect(lines(result.messages)).toEqual([
    'user: Add.',
    'assistant: [add] [add]',
    'tool: 3',
    'tool: 7',
    'assistant: It is 3 and 7.',
  ]);
  expect(result.answer).toBe('It is 3 and 7.');
  expect(result.messages.at(-1)).toMatchObject({
    sender: 'agent',
    recipient: 'ada',
    parentId: result.messages[0].id,
    metadata: { ticket: 7 },
  });
  expect(lines(model.requests[1].prompt)).toEqual([
    'system: Serve acme (4).',
    'user: Add.',
    'assistant: [add] [add]',
    'tool: 3 7',
  ]);

  const [{ events }] = await cluster.histories(run.id);
  const types = events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);
  expect(types).toEqual(['agent.model', 'agent.tool:add', 'agent.tool:add', 'agent.model']);
  const { usage, nodes } = await run.report();
  expect(usage).toMatchObject({ modelCalls: 2, toolCalls: 2, cost: usage.inputTokens + 2 * usage.outputTokens });
  expect(usage.inputTokens).toBeGreaterThan(0);
  expect(nodes.find(({ node }) => node === 'tool:add').metadata).toEqual({ tool: 'add', version: '2', team: 'math' });
  expect(new Set((await dataOf(run)).map(({ type }) => type))).toEqual(
    new Set(['tool-call-delta', 'tool-call', 'finish', 'tool-result']),
  );
});

test('mistakes and failures go back to the model, and malformed JSON is repaired', async () => {
  let attempts = 0;
  const flaky = adder({
    name: 'flaky',
    retry: { maximumAttempts: 2, initialInterval: 1 },
    execute: () => Promise.reject(new Error(`down ${++attempts}, password=hunter2`)),
  });
  const model = scriptedModel([
    calls(
      ['ad', {}],
      ['add', { a: 'x' }],
      ['add', "{a: 1, 'b': 2,}"],
      ['add', '{"a": 1, "b": 2'],
      ['flaky', { a: 1, b: 1 }],
      ['no such!', ''],
    ),
    'Sorry.',
  ]);
  const { run } = await started({ model, tools: [adder(), flaky] });
  await run.result();
  const [, asked, results] = model.requests[1].prompt;
  expect(results.content.map(({ output }) => output.value)).toEqual([
    expect.stringContaining('There is no tool "ad"'),
    expect.stringContaining('expected number'),
    '3',
    expect.stringContaining('not valid JSON'),
    'down 2, password=[redacted]',
    expect.stringContaining('There is no tool "no_such_"'),
  ]);
  for (const { input } of asked.content) expect(typeof input).toBe('object');
});

test('a repair agent mends what plain repair cannot', async () => {
  const repair = createAgent({ name: 'mender', model: scriptedModel(['Here: ```json\n{"a": 1, "b": 2}\n```']) });
  const { run } = await started({
    model: scriptedModel([calls(['add', 'a is 1 and b is 2']), 'Done.']),
    tools: [adder()],
    repair,
  });
  expect(lines((await run.result()).messages)[2]).toBe('tool: 3');
  expect((await run.report()).usage.modelCalls).toBe(3);
});

test('each call of a batch is approved, edited or rejected on its own', async () => {
  const model = scriptedModel([calls(...[1, 10, 20, 30].map((a) => ['add', { a, b: 0 }])), 'Done.']);
  const { run } = await started({ model, tools: [adder({ needsApproval: ({ a }) => a > 1 })] });
  await expect.poll(() => run.questions()).toHaveLength(3);
  const idOf = Object.fromEntries((await run.questions()).map(({ id, data }) => [data.input.a, id]));
  await expect(run.answer(idOf[10], 'yes')).rejects.toMatchObject({ code: 'INVALID_ANSWER' });
  await run.answer(idOf[30], false, { comment: 'Too much' });
  await run.answer(idOf[20], { a: 2, b: 0 });
  await run.answer(idOf[10], true);
  await run.result();
  expect(model.requests[1].prompt[2].content.map(({ output }) => output.value)).toEqual([
    '1',
    '10',
    'A person changed the arguments to {"a":2,"b":0}. The result:\n2',
    'A person rejected this call: Too much',
  ]);
});

test("an approval's roles hold for the arguments that the approver edits, too", async () => {
  const model = scriptedModel([calls(['add', { a: 1, b: 0 }], ['add', { a: 500, b: 0 }]), 'Done.']);
  const approvalRoles = ({ a }) => (a > 100 ? ['director'] : ['lead', 'director']);
  const { run } = await started({ model, tools: [adder({ needsApproval: true, approvalRoles })] });
  await expect.poll(() => run.questions()).toHaveLength(2);
  const [small, large] = (await run.questions()).sort((one, other) => one.data.input.a - other.data.input.a);
  await expect(run.answer(large.id, true, { by: { role: 'lead' } })).rejects.toMatchObject({ code: 'FORBIDDEN' });
  await run.answer(small.id, { a: 900, b: 0 }, { by: { role: 'lead' } });
  await run.answer(large.id, { a: 400, b: 0 }, { by: { role: 'director' } });
  expect(lines((await run.result()).messages).slice(2, 4)).toEqual([
    expect.stringMatching(/^tool \(rejected\): .*their role may not approve/),
    expect.stringMatching(/\n400$/),
  ]);
});

test('an answer that is neither a yes nor arguments runs nothing', async () => {
  const wipe = tool({
    name: 'wipe',
    description: 'Wipes.',
    input: z.object({}),
    needsApproval: true,
    execute: () => 'wiped',
  });
  const { run } = await started({ model: scriptedModel([calls(['wipe', {}]), 'Fine.']), tools: [wipe] });
  await run.answer((await run.nextQuestion()).id, { approved: false });
  expect(lines((await run.result()).messages)[2]).toMatch(/^tool \(rejected\): This call was not run/);
});

describe('typed input and output', () => {
  const output = z.object({
    city: z.string().describe('Where it is'),
    people: z.number(),
    note: z.string().optional(),
  });

  test('an answer is read leniently, asked for again with its errors, and streamed in part', async () => {
    const model = scriptedModel([
      '{"city": "Oslo"}',
      'Sure! ```json\n{"city": "Oslo is a city", "people": 7, "note": null,}\n``` Enjoy.',
    ]);
    const { run } = await started(
      { model, output, input: z.object({ country: z.string() }) },
      { input: { country: 'Norway' } },
    );
    expect((await run.result()).output).toEqual({ city: 'Oslo is a city', people: 7 });
    expect(lines(model.requests[1].prompt)).toEqual([
      expect.stringContaining('Where it is'),
      'user: {"country":"Norway"}',
      'assistant: {"city": "Oslo"}',
      expect.stringMatching(/^user: That answer is not valid:.*people/s),
    ]);
    const partials = (await dataOf(run)).filter(({ type }) => type === 'partial-output');
    expect(partials.map(({ value }) => value)).toContainEqual({ city: expect.stringMatching(/^Oslo is/) });
  });

  test('an answer that never fits ends with the budget, and says why', async () => {
    const { run } = await started({ model: scriptedModel(() => 'nonsense'), output, budget: { turns: 2 } });
    expect((await run.outcome()).error).toMatchObject({
      code: 'BUDGET_EXCEEDED',
      context: { budget: 'turns', lastAnswerRefused: expect.stringContaining('JSON') },
    });
  });

  test('a function can stand in for the schema, and a plain node can make one call', async () => {
    const digits = (text) => (/^\d+$/.test(text) ? Number(text) : Promise.reject(new Error('Digits only.')));
    expect((await (await started({ model: scriptedModel(['seven', '7']), output: digits })).run.result()).output).toBe(
      7,
    );

    const model = scriptedModel(['no', '{"city": "Rome", "people": 1}']);
    const graph = new StateGraph('g', { state: { place: output.optional() } })
      .addNode('ask', async (_state, ctx) => ({ place: await callModel(ctx, { model, prompt: 'Where?', output }) }), {
        retry: { initialInterval: 1 },
      })
      .addEdge(START, 'ask');
    expect((await cluster.outcome(graph.compile())).value.place.city).toBe('Rome');
  });

  test('an agent that is given nothing, or an input that it does not take, says so', async () => {
    for (const input of [{}, { input: 'hello' }]) {
      expect((await (await started({ model: scriptedModel([]) }, input)).run.outcome()).error.code).toBe(
        'INVALID_INPUT',
      );
    }
  });
});

test('hooks and interceptors run in order, and a stop condition ends the loop', async () => {
  const order = [];
  const hooks = (name) => ({
    beforeAgent: () => ({ messages: [{ role: 'system', content: `from ${name}` }] }),
    beforeModel: (request) => void order.push(`before ${name} ${request.messages.length}`),
    aroundModel: (request, next) => next({ ...request, instructions: request.instructions + name }),
    afterModel: () => void order.push(`after ${name}`),
    aroundTool: async ({ input }, next) => `${name}(${await next({ ...input, a: input.a * 10 })})`,
    afterAgent: (state) => void order.push(`end ${name} ${state.messages.at(-1).content}`),
  });
  const model = scriptedModel([calls(['add', { a: 1, b: 1 }])]);
  const { run } = await started({ model, tools: [adder()], hooks: [hooks('x'), hooks('y')], stopWhen: () => true });
  expect((await run.result()).answer).toBeUndefined();
  expect(order).toEqual(['before x 3', 'before y 3', 'after y', 'after x', 'end y x(y(101))', 'end x x(y(101))']);
  expect(lines(model.requests[0].prompt)[0]).toBe('system: xy\n\nfrom x\n\nfrom y');
});

test("an agent's error policy still leads to its last hook, and a tool's can fail the run", async () => {
  const hooks = [{ afterAgent: () => ({ messages: [{ role: 'system', content: 'Closed.' }] }) }];
  const { run } = await started({ model: scriptedModel([]), hooks, onError: 'skip' });
  expect(lines((await run.result()).messages)).toEqual(['user: Go.', 'system: Closed.']);
  const tools = [adder({ onError: 'propagate', execute: () => Promise.reject(new Error('down')) })];
  const failing = await started({ model: scriptedModel([calls(['add', { a: 1, b: 1 }])]), tools });
  expect((await failing.run.outcome()).error).toMatchObject({ node: 'tool:add', attempt: 1 });
});

test('a turn that is cancelled keeps the finished call, and the next turn is valid', async () => {
  const slow = tool({
    name: 'slow',
    description: 'Waits.',
    input: z.object({}),
    execute: (_input, ctx) => aborted(ctx.signal),
  });
  const model = scriptedModel([calls(['slow', {}], ['add', { a: 1, b: 2 }]), 'Fine.']);
  const agent = createAgent({ name: 'agent', model, tools: [adder(), slow] });
  const thread = (await cluster.serve(agent)).client.thread(agent, crypto.randomUUID());
  const first = await thread.send(say('First.'));
  for await (const { type, node } of first.events()) if (type === 'node-finished' && node === 'tool:add') break;
  const { messages } = await (await thread.send(say('Second.'), { ifBusy: 'interrupt' })).result();
  expect(lines(messages)).toEqual([
    'user: First.',
    'assistant: [slow] [add]',
    expect.stringMatching(/^tool \(cancelled\)/),
    'tool: 3',
    'user: Second.',
    'assistant: Fine.',
  ]);
  expect(model.requests[1].prompt.map(({ role }) => role)).toEqual(['user', 'assistant', 'tool', 'user']);
  const ids = messages[1].toolCalls.map(({ id }) => id);
  for (const { content } of model.requests[1].prompt.slice(1, 3))
    expect(content.map((part) => part.toolCallId)).toEqual(ids);
});

test('an expired message is not handled, then or later', async () => {
  const model = scriptedModel(['Hi.']);
  const agent = createAgent({ name: 'agent', model });
  const thread = (await cluster.serve(agent)).client.thread(agent, crypto.randomUUID());
  expect((await (await thread.send(say('Stale.', { expiresAt: new Date(1) }))).result()).answer).toBeUndefined();
  await (await thread.send(say('Fresh.'))).result();
  expect(model.requests.map(({ prompt }) => lines(prompt))).toEqual([['user: Fresh.']]);
});

test('as a node, an agent sees and returns what it is told to, and middleware reaches its calls', async () => {
  const wrapped = [];
  const model = scriptedModel(({ prompt }) =>
    prompt.at(-1).role === 'tool' ? `saw ${prompt.length - 2}` : calls(['add', { a: 1, b: 1 }]),
  );
  const agent = createAgent({ name: 'agent', model, tools: [adder()] });
  const middleware = [{ onNode: ({ ctx }, next) => next(void wrapped.push(ctx.node)) }];
  const graph = new StateGraph('g', {
    state: { messages: messages(), notes: z.string().optional(), summary: z.string().default('mine') },
    middleware,
  })
    .addNode('apart', agent, agentNode({ seesConversation: false, prompt: () => 'Alone.', answerKey: 'notes' }))
    .addNode('brief', agent, agentNode({}))
    .addNode('whole', agent)
    .addEdge(START, 'apart')
    .addEdge('apart', 'brief')
    .addEdge('brief', 'whole')
    .compile();
  const { value } = await cluster.outcome(graph, {
    messages: [
      { role: 'user', content: 'One.' },
      { role: 'user', content: 'Two.' },
    ],
  });
  expect(value).toMatchObject({ notes: 'saw 1', summary: 'mine' });
  expect(lines(value.messages).slice(2)).toEqual([
    'assistant: saw 2',
    'assistant: [add]',
    'tool: 2',
    'assistant: saw 4',
  ]);
  expect(wrapped).toEqual(expect.arrayContaining(['model', 'tool:add']));
});

test("an agent is another's tool, and its approval surfaces on the root", async () => {
  const inner = createAgent({
    name: 'clerk',
    description: 'Does sums.',
    model: scriptedModel([calls(['add', { a: 2, b: 2 }]), '{"sum": 4}']),
    input: z.object({ what: z.string() }),
    output: z.object({ sum: z.number() }),
    tools: [adder({ needsApproval: true })],
  });
  const model = scriptedModel([calls(['clerk', { what: '2+2' }]), 'Four.']);
  const { run } = await started({ model, tools: [inner] });
  await run.answer((await run.nextQuestion()).id, true);
  expect(lines((await run.result()).messages)[2]).toBe('tool: {"sum":4}');
  expect(model.requests[0].tools).toMatchObject([
    { name: 'clerk', description: 'Does sums.', inputSchema: { required: ['what'] } },
  ]);
  expect((await run.report()).usage).toMatchObject({ modelCalls: 4, toolCalls: 2 });
});

test('the approver sees the arguments that will run, and is asked again if the schema changes an edit', async () => {
  const ran = [];
  const pay = tool({
    name: 'pay',
    description: 'Pays.',
    input: z.object({
      amount: z.number().transform((dollars) => dollars * 100),
      dryRun: z.boolean().default(false),
      reference: z.string().default(() => crypto.randomUUID()),
    }),
    needsApproval: true,
    execute: (input) => ran.push(input),
  });
  const model = scriptedModel([calls(['pay', { amount: 5, dry_run: true }]), calls(['pay', { amount: 6 }]), 'Paid.']);
  const { run } = await started({ model, tools: [pay] });
  const shown = [];
  for (const answer of [true, { amount: 4 }, true]) {
    const { id, data } = await run.nextQuestion();
    shown.push(data.input);
    await run.answer(id, answer);
  }
  await run.result();
  expect(shown).toEqual([500, 600, 400].map((amount) => ({ amount, dryRun: false, reference: expect.any(String) })));
  expect(ran).toEqual([shown[0], shown[2]]);
});

test("agents beside other branches keep every message, whatever the order of a reply's results", async () => {
  const agent = createAgent({ name: 'agent', model: scriptedModel(() => 'Seen.') });
  const graph = new StateGraph('g', { state: { messages: messages() } })
    .addNode('a-note', () => ({ messages: [{ role: 'assistant', content: 'Noted.' }] }))
    .addNode('one', agent)
    .addNode('two', agent)
    .addConditionalEdges(START, () => ['a-note', 'one', 'two'], ['a-note', 'one', 'two']);
  const given = [
    { role: 'user', content: 'Pay.' },
    { role: 'assistant', content: '', toolCalls: ['pay', 'look', 'open'].map((id) => ({ id, name: id, input: {} })) },
    { role: 'tool', content: 'Looked.', toolCallId: 'look' },
    { role: 'tool', content: 'Paid.', toolCallId: 'pay' },
    { role: 'user', content: 'And?' },
  ];
  const { value } = await cluster.outcome(graph.compile(), { messages: given });
  expect(lines(value.messages)).toEqual([...lines(given), 'assistant: Noted.', 'assistant: Seen.', 'assistant: Seen.']);
});
