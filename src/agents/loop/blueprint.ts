import { z } from 'zod';
import { PerdureError } from '../../errors/perdure-error.ts';
import { POLICY } from '../../graph/error-policy.ts';
import { isGraph } from '../../graph/graph.ts';
import { MIDDLEWARE } from '../../graph/middleware.ts';
import {
  COUNT,
  checkOptions,
  DURATION,
  either,
  FLAG,
  FUNCTION,
  OBJECT,
  type Rule,
  SCHEMA,
  TEXT,
} from '../../graph/option-rules.ts';
import type { Agent, AgentHooks, AgentOptions, Skill } from '../agent-options.ts';
import { knowledgeTool } from '../knowledge.ts';
import { MODEL, type ModelSettings, settingsOf } from '../models/model.ts';
import { isTool, type Tool, tool } from '../tools/tool.ts';
import { type TypedOutput, typedOutput } from '../typed-output.ts';

type Options = AgentOptions<unknown, unknown>;

/** Something that the model can call. A sub-agent has a tool too, which only describes and checks its arguments. */
export interface Callable {
  tool: Tool;
  agent?: Agent<unknown>;
}

/** An agent's options, checked, and in the form that its nodes use. */
export interface Blueprint extends Omit<Options, 'model' | 'fallbackModels' | 'output' | 'tools' | 'knowledge'> {
  /** The model, then its fallbacks. */
  models: ModelSettings[];
  output?: TypedOutput<unknown>;
  hooks: readonly AgentHooks[];
  skills: readonly Skill[];
  /** By name: the agent's own, and those of all its skills. */
  callables: ReadonlyMap<string, Callable>;
  /** What the model is offered under a skill, or under none. */
  offered(skill: string | undefined): Callable[];
}

/** On an agent's graph: the options that it was made from. */
export const AGENT = Symbol.for('perdure.agent');

const isAgent = (value: unknown): value is Agent<unknown> & { [AGENT]: Options } => isGraph(value) && AGENT in value;
const listOf = ([test, expected]: Rule): Rule => [
  (list) => Array.isArray(list) && list.every(test),
  `a list, each item ${expected}`,
];
const TOOLS = listOf([
  (item) => isTool(item) || isAgent(item),
  "made by tool() or createAgent(); for the AI SDK's tools use aiTools()",
]);
const POSITIVE: Rule = [(value) => typeof value === 'number' && value > 0, 'a number above 0'];
const HOOKS = ['beforeAgent', 'afterAgent', 'beforeModel', 'afterModel', 'aroundModel', 'aroundTool'];

const RULES: Record<keyof Options, Rule> = {
  name: TEXT,
  description: TEXT,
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
  repair: [isAgent, 'an agent'],
  hooks: listOf(OBJECT),
  retry: OBJECT,
  timeout: DURATION,
  context: OBJECT,
  middleware: MIDDLEWARE,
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
  const ofSkill = (skill: Skill | undefined): typeof tools => (skill && 'tools' in skill && skill.tools) || [];
  const callables = new Map<string, Callable>();
  for (const item of new Set([...own, ...skills.flatMap(ofSkill)])) {
    if (callables.has(item.name)) refuse(`has two tools named "${item.name}". Rename one.`);
    callables.set(item.name, isTool(item) ? { tool: item } : { tool: describeAgent(item), agent: item });
  }
  return {
    ...rest,
    budget,
    hooks,
    skills,
    models,
    callables,
    output: output && typedOutput(output, `agent "${options.name}"`),
    offered: (skill) =>
      [...new Set([...own, ...ofSkill(skills.find(({ name }) => name === skill))])].flatMap(
        ({ name }) => callables.get(name) ?? [],
      ),
  };
}

function checkShapes(owner: string, options: Options): void {
  checkOptions(owner, options, RULES, ['name']);
  const budget = {
    turns: COUNT,
    toolCalls: either(COUNT, [(n) => n === 0, '0']),
    tokens: COUNT,
    cost: POSITIVE,
    time: DURATION,
  };
  checkOptions(`${owner}'s budget`, options.budget ?? {}, budget);
  checkOptions(`${owner}'s history`, options.history ?? {}, { maxMessages: COUNT, maxTokens: COUNT, summarize: FLAG });
  for (const hooks of options.hooks ?? [])
    checkOptions(`${owner}'s hooks`, hooks, Object.fromEntries(HOOKS.map((name) => [name, FUNCTION])));
  for (const skill of options.skills ?? []) {
    const kind: Record<string, Rule> =
      'run' in skill ? { run: FUNCTION } : { instructions: RULES.instructions, tools: TOOLS };
    checkOptions(`Skill "${skill.name}"`, skill, { name: TEXT, description: TEXT, ...kind }, ['name', 'description']);
  }
}

export function takesTypedInput(agent: Agent<unknown>): boolean {
  return isAgent(agent) && agent[AGENT].input !== undefined;
}

function describeAgent(agent: Agent<unknown>): Tool {
  const { name, description } = agent;
  if (!description)
    throw new PerdureError('INVALID_CONFIGURATION', `Agent "${name}" needs a "description" to be a tool.`);
  const task = z.object({ task: z.string().describe('What to do, with all that is needed to do it.') });
  return tool({ name, description, input: (isAgent(agent) && agent[AGENT].input) || task, execute: () => undefined });
}
