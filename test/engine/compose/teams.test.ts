import { PerdureError } from 'perdure';
import { createAgent } from 'perdure/agents';
import { createTeam } from 'perdure/compose';
import { expect, test } from 'vitest';
import { adder, calls, lines, say } from '../../support/agents.ts';
import { useCluster } from '../../support/cluster.ts';
import { scriptedModel } from '../../support/strict/scripted-model.ts';

const cluster = useCluster();
/** A member that replies by what it was last told. */
const member = (name, reply = () => `by ${name}`) =>
  createAgent({ name, description: `Is ${name}.`, model: scriptedModel(({ prompt }) => reply(lines(prompt).at(-1))) });
const broken = member('broken', () => new PerdureError('DOWN', 'It is down.'));
const outcomeOf = (options, request = 'Go.') => cluster.outcome(createTeam({ name: 'team', ...options }), say(request));

test("parallel: those who accept answer, and one's failure loses nobody's work", async () => {
  const members = [
    member('a'),
    broken,
    { agent: member('picky'), accepts: ({ content }) => content === 'Other.' },
    member('b'),
  ];
  const { value } = await outcomeOf({ members, strategy: 'parallel' });
  expect(value).toMatchObject({ answer: 'a: by a\n\nb: by b', decision: { strategy: 'parallel', by: ['a', 'b'] } });
  expect(value.contributions).toEqual([
    { member: 'a', round: 1, answer: 'by a' },
    { member: 'broken', round: 1, error: 'It is down.' },
    { member: 'b', round: 1, answer: 'by b' },
  ]);
  expect(
    (await outcomeOf({ members: [member('a')], strategy: 'parallel', aggregate: (all) => `${all.length}` })).value
      .answer,
  ).toBe('1');
  expect((await outcomeOf({ members: [broken], strategy: 'parallel' })).error).toMatchObject({
    code: 'TEAM_FAILED',
    message: expect.stringContaining('It is down.'),
  });
});

test("sequential: each builds on the others' work, with the team's tools", async () => {
  const sums = member('sums', (last) => (last.startsWith('tool') ? last : calls(['add', { a: 1, b: 2 }])));
  const { value } = await outcomeOf({
    members: [sums, broken, member('editor', (last) => `<${last.split('\n').at(-1)}>`)],
    strategy: 'sequential',
    tools: [adder()],
  });
  expect(value.answer).toBe('<sums: tool: 3>');
});

test('consensus: rounds go on until a quorum, and dissent is reported', async () => {
  const members = [
    member('firm', () => 'Yes.'),
    member('swayed', (last) => (last.includes('firm: Yes') ? ' yes' : 'Maybe')),
    member('stubborn', () => 'No'),
  ];
  const { value } = await outcomeOf({ members, strategy: 'consensus' });
  expect(value).toMatchObject({
    answer: 'Yes.',
    decision: { agreed: true, by: ['firm', 'swayed'], dissent: [{ member: 'stubborn', round: 2 }] },
  });
  const split = await outcomeOf({
    members,
    strategy: 'consensus',
    quorum: 3,
    maxRounds: 1,
    resolveConflict: (votes) => votes.at(-1),
  });
  expect(split.value).toMatchObject({ answer: 'No', decision: { agreed: false, by: ['stubborn'] } });
});

test('competition: a scoring function or the model picks, and so for the strategy', async () => {
  const members = [member('a'), member('longer')];
  const scored = await outcomeOf({ members, strategy: () => 'competition', score: ({ answer }) => answer.length });
  expect(scored.value).toMatchObject({ answer: 'by longer', decision: { scores: { a: 4, longer: 9 } } });
  const model = scriptedModel(['{"strategy": "competition"}', '{"winner": "a"}']);
  expect((await outcomeOf({ members, strategy: ['parallel', 'competition'], model })).value).toMatchObject({
    answer: 'by a',
    decision: { strategy: 'competition' },
  });
});

test('hierarchical: a supervisor delegates, to a team that delegates too', async () => {
  const lead = (to) =>
    scriptedModel(({ prompt }) => {
      const report = /, asked ".*": (.*)$/.exec(lines(prompt).at(-1))?.[1];
      return JSON.stringify(
        report ? { answer: `(${report})` } : { delegate: [{ member: to, task: `task for ${to}` }] },
      );
    });
  const worker = { agent: member('worker', (last) => last), capabilities: ['sums'] };
  const inner = createTeam({ name: 'inner', members: [worker], strategy: 'hierarchical', model: lead('worker') });
  const { value } = await outcomeOf({
    members: [inner, member('idle')],
    strategy: 'hierarchical',
    model: lead('inner'),
  });
  expect(value).toMatchObject({
    answer: '((user: task for worker))',
    contributions: [{ member: 'inner', task: 'task for inner' }],
    decision: { by: ['inner'] },
  });
});

test('handoff: the conversation moves to a colleague, and stays there', async () => {
  const team = createTeam({
    name: 'team',
    members: [member('triage', () => calls(['hand_off', { to: 'billing' }])), member('billing')],
    strategy: 'handoff',
  });
  const thread = (await cluster.serve(team)).client.thread(team, crypto.randomUUID());
  const { contributions, messages } = await (await thread.send(say('Refund?'))).result();
  expect(contributions).toMatchObject([
    { member: 'triage', handedTo: 'billing' },
    { member: 'billing', answer: 'by billing' },
  ]);
  expect(lines(messages)).toEqual(['user: Refund?', 'assistant: by billing']);
  expect((await (await thread.send(say('When?'))).result()).contributions).toMatchObject([{ member: 'billing' }]);
});

test('one budget covers the team', async () => {
  const members = ['a', 'b'].map((name) => member(name));
  const team = createTeam({ name: 'team', members, strategy: 'consensus', budget: { turns: 4 } });
  const run = await (await cluster.serve(team)).client.start(team, say('Go.'));
  expect((await run.outcome()).error).toMatchObject({ code: 'BUDGET_EXCEEDED', graph: 'team' });
  expect([(await run.report()).usage.modelCalls, (await run.state()).contributions.length]).toEqual([4, 4]);
});

test('a budget that cannot cover a round, or cannot be counted, says so', async () => {
  const members = ['a', 'b', 'c'].map((name) => member(name));
  expect((await outcomeOf({ members, strategy: 'parallel', budget: { turns: 2 } })).error.code).toBe('BUDGET_EXCEEDED');
  expect((await outcomeOf({ members, strategy: 'parallel', budget: { cost: 1 } })).error.message).toContain(
    'needs a "price"',
  );
});

test.each([
  [{ strategy: 'hierarchical' }, 'needs a "model"'],
  [{ strategy: 'vote' }, 'one of parallel'],
  [{ strategy: 'consensus', quorum: 2 }, 'only 1 members'],
  [{ strategy: 'parallel', members: [broken, broken] }, 'two members'],
])('a bad team fails when it is defined: %#', (options, words) => {
  expect(() => createTeam({ name: 'team', members: [broken], ...options })).toThrow(words);
});
