import { append, END, START, StateGraph } from 'perdure';
import { expect, test } from 'vitest';
import { z } from 'zod';

const nothing = () => {};
const state = { text: z.string() };

function problems(builder, breakpoints?) {
  try {
    builder.compile(breakpoints);
  } catch (error) {
    expect(error.code).toBe('INVALID_GRAPH');
    return error.message.split('\n- ').slice(1);
  }
  return [];
}

test('every problem is reported at once', () => {
  const builder = new StateGraph('g', { state: { ...state, plain: 'text' } })
    .addNode('review', nothing)
    .addNode('review', nothing)
    .addNode(' ', nothing)
    .addNode(END, nothing)
    .addNode('island', nothing, { timeout: 'soon', retyr: {} })
    .addNode('both', nothing, { ends: ['review'] })
    .addEdge(START, 'revew')
    .addEdge(START, 'both')
    .addEdge('both', START)
    .addEdge(END, 'review');
  expect(problems(builder, { interruptBefore: ['ghost'] })).toEqual(
    expect.arrayContaining(
      [
        'State key "plain" must be a zod 4 schema',
        'Node "review" is added more than once',
        'Node name is blank',
        '"__end__" is reserved',
        '"timeout" must be a duration',
        'no option "retyr"',
        'Node "revew" does not exist, but is a target of "__start__". Did you mean "review"?',
        '"both" leads to START',
        'cannot leave END',
        'routes both by command',
        'Node "island" is unreachable',
        'Node "ghost" does not exist, but is a breakpoint',
      ].map((words) => expect.stringContaining(words)),
    ),
  );
});

test.each([
  ['no entry', (g) => g.addNode('b', nothing), 'no entry point'],
  [
    'a builder as a node',
    (g) => g.addNode('a', new StateGraph('x', { state })).addEdge(START, 'a'),
    'compile() missing',
  ],
  ['a question with no apply', (g) => g.addHumanNode('a', { ask: '?' }).addEdge(START, 'a'), 'needs "apply"'],
  [
    'a default with no deadline',
    (g) => g.addHumanNode('a', { ask: '?', apply: nothing, onTimeout: nothing }).addEdge(START, 'a'),
    'no "timeout"',
  ],
  [
    'a local node elsewhere',
    (g) => g.addNode('a', nothing, { local: true, taskQueue: 'q' }).addEdge(START, 'a'),
    'is local',
  ],
  [
    'no attempts',
    (g) => g.addNode('a', nothing, { retry: { maximumAttempts: 0 } }).addEdge(START, 'a'),
    '"maximumAttempts" must',
  ],
  ['an inherited name', (g) => g.addNode('toString', nothing).addEdge(START, 'toString'), 'reserved'],
  [
    'a shared key of another kind',
    (g) => {
      const inner = new StateGraph('inner', { state: { text: append(z.string()) } }).addEdge(START, END).compile();
      return g.addNode('a', inner).addEdge(START, 'a');
    },
    'Make them alike',
  ],
])('%s is one problem', (_what, build, words) => {
  expect(problems(build(new StateGraph('g', { state })))).toEqual([expect.stringContaining(words)]);
});

const drawn = new StateGraph('g', { state: z.object(state) })
  .addNode('draft', nothing)
  .addNode('end', nothing)
  .addHumanNode('say "<b>" ]', { ask: '?', apply: nothing })
  .addNode('tidy', nothing, { defer: true })
  .addEdge(START, 'draft')
  .addEdge('draft', 'end')
  .addConditionalEdges('end', () => 'again', { again: 'draft', 'a|b': 'say "<b>" ]', done: END })
  .addEdge(['draft', 'say "<b>" ]'], 'tidy');

test('a graph lists its cycles and terminal nodes, and later changes to the builder leave it alone', () => {
  const builder = new StateGraph('g', { state }).addNode('self', nothing).addEdge(START, 'self');
  const before = builder.compile();
  builder.addEdge('self', 'self');
  expect([before.cycles(), builder.compile().cycles()]).toEqual([[], [['self']]]);
  expect(drawn.compile().cycles()).toEqual([['draft', 'end']]);
  expect(drawn.compile().terminalNodes()).toEqual(['end', 'tidy']);
});

test('diagrams keep names as text', () => {
  expect(drawn.compile().toMermaid()).toBe(`flowchart TD
  entry(["START"])
  n0["draft"]
  n1["end"]
  n2{{"say #34;#60;b#62;#34; #93;"}}
  n3["tidy (deferred)"]
  exit(["END"])
  entry --> n0
  n0 --> n1
  n0 ==> n3
  n2 ==> n3
  n1 -.->|"again"| n0
  n1 -.->|"a#124;b"| n2
  n1 -.->|"done"| exit
  n3 --> exit
`);
  expect(drawn.compile().toPlantUML()).toBe(`@startuml
hide empty description
state "draft" as n0
state "end" as n1
state "say <U+0022><U+003C>b<U+003E><U+0022> <U+005D>" as n2 <<human>>
state "tidy (deferred)" as n3
[*] --> n0
n0 --> n1
n0 -[bold]-> n3
n2 -[bold]-> n3
n1 -[dashed]-> n0 : again
n1 -[dashed]-> n2 : a<U+007C>b
n1 -[dashed]-> [*] : done
n3 --> [*]
@enduml
`);
});
