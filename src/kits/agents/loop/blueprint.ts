import { PerdureError } from '../../../base/errors/perdure-error.ts';
import {
  COUNT,
  checkOptions,
  DURATION,
  either,
  FLAG,
  FUNCTION,
  isSchema,
  OBJECT,
  type Rule,
  SCHEMA,
  TEXT,
} from '../../../base/option-rules.ts';
import { PASSED_RULES } from '../../../graph/generated-graph.ts';
import { isGraph } from '../../../graph/graph.ts';
import { POLICY } from '../../../graph/nodes/error-policy.ts';
import { toChannel } from '../../../graph/state/channels.ts';
import type { StateShape } from '../../../graph/state/state-types.ts';
import type { AgentOptions } from '../agent-options.ts';
import { knowledgeTool } from '../knowledge.ts';
import { MODEL, type ModelSettings, settingsOf } from '../models/model.ts';
import { isTool, optionsOf, type Tool } from '../tools/tool.ts';
import { type TypedOutput, typedOutput } from '../typed-output.ts';
import { AGENT, type GraphTool, graphTool } from './graph-tool.ts';
import { readerTool } from './long-results.ts';
import { isLoopKey } from './state.ts';

type Options = AgentOptions<unknown, unknown, unknown, StateShape>;

/** Something that the model can call. */
export type Callable = GraphTool | { tool: Tool; graph?: undefined };

/** An agent's options, checked, and in the form that its nodes use. */
export interface Blueprint extends Omit<Options, 'model' | 'fallbackModels' | 'output' | 'tools' | 'knowledge'> {
  /** The model, then its fallbacks. */
  models: ModelSettings[];
  output?: TypedOutput<unknown>;
  /** The user's own keys: the agent's and those of its tools. */
  state?: StateShape;
  hooks: NonNullable<Options['hooks']>;
  skills: NonNullable<Options['skills']>;
  /** By name: the agent's own, and those of all its skills. */
  callables: ReadonlyMap<string, Callable>;
  /** The tool that reads on in a result that was cut. */
  reader: Tool;
  /** What the model is offered under a skill, or under none. */
  offered(skill: string | undefined): Callable[];
}

export function isSequential(callable: Callable | undefined): boolean {
  return callable !== undefined && optionsOf(callable.tool).sequential === true;
}

const isAgent = (value: unknown): boolean => isGraph(value) && AGENT in value;
export const listOf = ([test, expected]: Rule): Rule => [
  (list) => Array.isArray(list) && list.every(test),
  `a list, each item ${expected}`,
];
const TOOLS = listOf([
  (item) => isTool(item) || isGraph(item),
  "a tool(), an agent or a graph; for the AI SDK's tools use aiTools()",
]);
const POSITIVE: Rule = [(value) => typeof value === 'number' && value > 0, 'a number above 0'];
export const BUDGET_RULES = {
  turns: COUNT,
  toolCalls: either(COUNT, [(n) => n === 0, '0']),
  tokens: COUNT,
  cost: POSITIVE,
  time: DURATION,
};
const HOOKS = ['beforeAgent', 'afterAgent', 'beforeModel', 'afterModel', 'aroundModel', 'aroundTool'];

const RULES: Record<keyof Options, Rule> = {
  name: TEXT,
  ...PASSED_RULES,
  state: OBJECT,
  model: MODEL,
  fallbackModels: listOf(MODEL),
  instructions: [(value) => typeof value === 'string' || FUNCTION[0](value), 'text or a function'],
  tools: TOOLS,
  knowledge: listOf(OBJECT),
  skills: listOf(OBJECT),
  chooseSkill: FUNCTION,
  input: SCHEMA,
  output: either(SCHEMA, FUNCTION),
  budget: OBJECT,
  stopWhen: FUNCTION,
  history: OBJECT,
  onTruncated: [(value) => ['keep', 'fail', 'continue'].includes(value as string), '"keep", "fail" or "continue"'],
  repair: [isAgent, 'an agent'],
  hooks: listOf(OBJECT),
  retry: OBJECT,
  timeout: DURATION,
  onError: POLICY,
};

export function blueprintOf(options: Options): Blueprint {
  const owner = `Agent "${options?.name}"`;
  checkShapes(owner, options);
  const {
    model,
    fallbackModels = [],
    tools = [],
    knowledge = [],
    skills = [],
    hooks = [],
    budget,
    output,
    ...rest
  } = options;
  const refuse = (problem: string): never => {
    throw new PerdureError('INVALID_CONFIGURATION', `${owner} ${problem}`);
  };

  const models = (model ? [model, ...fallbackModels] : []).map(settingsOf);
  const plainOnly = skills.length > 0 && skills.every((skill) => 'run' in skill);
  if (!model && !plainOnly) refuse('needs a "model", unless all its skills are plain functions.');
  if (!model && skills.length > 1 && !options.chooseSkill)
    refuse('has no model to choose among its skills, so it needs "chooseSkill".');
  if (budget?.cost !== undefined && models.some(({ price }) => !price))
    refuse('has a "cost" budget, so each of its models needs a "price".');
  if (new Set(skills.map(({ name }) => name)).size < skills.length) refuse('has two skills of one name.');

  const own = knowledge.length > 0 ? [...tools, knowledgeTool(knowledge)] : tools;
  const ofSkill = (skill: Blueprint['skills'][number] | undefined): typeof tools =>
    (skill && 'tools' in skill && skill.tools) || [];
  const callables = new Map<string, Callable>();
  for (const item of new Set([...own, ...skills.flatMap(ofSkill)])) {
    if (callables.has(item.name)) refuse(`has two tools named "${item.name}". Rename one.`);
    callables.set(item.name, isTool(item) ? { tool: item } : graphTool(item));
  }
  return {
    ...rest,
    budget,
    hooks,
    skills,
    models,
    callables,
    state: ownState(options, [...callables.values()], refuse),
    reader: readerTool(callables),
    output: output && typedOutput(output, `agent "${options.name}"`),
    offered: (skill) =>
      [...new Set([...own, ...ofSkill(skills.find(({ name }) => name === skill))])].flatMap(
        ({ name }) => callables.get(name) ?? [],
      ),
  };
}

/** Where the agent and a tool declare one key, the agent's schema stands, so that it can add a default or a limit. */
function ownState(options: Options, callables: Callable[], refuse: (problem: string) => never): StateShape | undefined {
  const shapes = [options.state, ...callables.map(({ tool }) => optionsOf(tool).state)].filter((shape) => !!shape);
  if (shapes.length === 0) return undefined;
  const all = new Map<string, StateShape[string]>();
  for (const shape of shapes) {
    if (isSchema(shape))
      refuse('has a "state" that is a schema. Give an object of keys, such as that schema\'s "shape".');
    for (const [key, declared] of Object.entries(shape)) {
      if (isLoopKey(key)) refuse(`has the state key "${key}", which is the loop's own. Choose another.`);
      const first = all.get(key) ?? declared;
      if (toChannel(first)?.kind !== toChannel(declared)?.kind)
        refuse(`and its tools declare the state key "${key}" as different kinds of channel. Rename one.`);
      all.set(key, first);
    }
  }
  return Object.fromEntries(all);
}

function checkShapes(owner: string, options: Options): void {
  checkOptions(owner, options, RULES, ['name']);
  checkOptions(`${owner}'s budget`, options.budget ?? {}, BUDGET_RULES);
  checkOptions(`${owner}'s history`, options.history ?? {}, {
    maxMessages: COUNT,
    maxTokens: COUNT,
    maxResultTokens: COUNT,
    summarize: FLAG,
  });
  for (const hooks of options.hooks ?? [])
    checkOptions(`${owner}'s hooks`, hooks, Object.fromEntries(HOOKS.map((name) => [name, FUNCTION])));
  for (const skill of options.skills ?? []) {
    const kind: Record<string, Rule> =
      'run' in skill ? { run: FUNCTION } : { instructions: RULES.instructions, tools: TOOLS };
    checkOptions(`Skill "${skill.name}"`, skill, { name: TEXT, description: TEXT, ...kind }, ['name', 'description']);
  }
}
