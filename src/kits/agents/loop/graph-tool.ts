import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { Graph } from '../../../graph/graph.ts';
import type { AgentState } from '../agent-options.ts';
import { jsonSchemaOf } from '../json-schema.ts';
import { toText } from '../messages/pairing.ts';
import { type Tool, tool } from '../tools/tool.ts';
import type { Allowance } from './budget.ts';

/** On the graph of an agent or a team: the options that it was made from. */
export const AGENT: unique symbol = Symbol.for('perdure.agent');

/** What a model gives an agent that has no typed input. */
export const TASK = z.object({ task: z.string().describe('What to do, with all that is needed to do it.') });

export function typedInputOf(graph: Graph): z.ZodType | undefined {
  return AGENT in graph ? (graph[AGENT] as { input?: z.ZodType }).input : undefined;
}

export function hasTypedOutput(graph: Graph): boolean {
  return AGENT in graph && (graph[AGENT] as { output?: unknown }).output !== undefined;
}

/** An agent's typed output, `null` included, or else its answer. */
export function outputOrAnswer({ output, answer }: AgentState): unknown {
  return output === undefined ? answer : output;
}

/** A graph that a model can call. Its `tool` only describes and checks the arguments: the graph runs as a subgraph. */
export interface GraphTool {
  tool: Tool;
  graph: Graph;
  toInput(args: unknown, sender: string, allowance: Allowance): unknown;
  fromResult(result: unknown): unknown;
}

export function graphTool(graph: Graph): GraphTool {
  const { name, description } = graph;
  if (!description)
    throw new PerdureError('INVALID_CONFIGURATION', `Graph "${name}" needs a "description" to be a tool.`);
  const isAgent = AGENT in graph;
  const schema = isAgent ? typedInputOf(graph) : graph.inputSchema;
  // Providers take only an object as a tool's arguments, so any other input is wrapped in one.
  const wraps = schema !== undefined && jsonSchemaOf(schema, `The input of graph "${name}"`).type !== 'object';
  return {
    graph,
    tool: tool({
      name,
      description,
      input: (wraps ? z.object({ input: schema }) : (schema ?? TASK)) as z.ZodType,
      execute: () => undefined,
    }),
    toInput(args, sender, agentAllowance) {
      const input = wraps ? (args as { input: unknown }).input : args;
      if (!isAgent) return input;
      return {
        agentAllowance,
        ...(schema ? { input } : { messages: [{ role: 'user', sender, content: (args as { task: string }).task }] }),
      };
    },
    fromResult(result) {
      if (!isAgent) return result;
      const given = outputOrAnswer(result as AgentState);
      if (given === undefined) return 'It stopped with no answer.';
      return (result as AgentState).truncated
        ? `${toText(given)}\n[Its answer was cut off at the output limit.]`
        : given;
    },
  };
}
