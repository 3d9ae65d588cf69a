import type { NodeKind } from '../../graph/definition.ts';
import type { Action } from './request.ts';

/** A request that names no action runs a function node. */
export type ActionName = NonNullable<Action['action']> | 'run';

interface Traits {
  /** Whose code it runs: a node of this kind, a node of any kind, or with none, the graph itself. */
  node?: NodeKind | 'any';
  /** Whether it is a part of one of the open step's tasks, and so shows as that task's work. */
  ofTask?: true;
  /** Whether the node's error policy applies to what it throws. */
  underPolicy?: true;
  /** Whether it can give its task a result, and so may emit, annotate, and add usage and context. */
  finishes?: true;
  /** The first word of its span's name, if that has one. */
  verb?: string;
}

const ACTIONS: Record<ActionName, Traits> = {
  begin: { verb: 'run' },
  run: { node: 'function', ofTask: true, underPolicy: true, finishes: true },
  ask: { node: 'human', ofTask: true, underPolicy: true, verb: 'ask' },
  check: { node: 'human', verb: 'check' },
  checkAsked: { node: 'function', verb: 'check' },
  apply: { node: 'human', ofTask: true, underPolicy: true, finishes: true, verb: 'apply' },
  enter: { node: 'graph', ofTask: true, underPolicy: true },
  exit: { node: 'graph', ofTask: true, underPolicy: true, finishes: true, verb: 'exit' },
  recover: { node: 'any', ofTask: true, finishes: true, verb: 'recover' },
  undo: { node: 'function', verb: 'undo' },
  fold: { verb: 'reduce' },
  edit: { verb: 'edit' },
  output: { verb: 'output' },
  finish: { verb: 'end' },
  notify: { verb: 'notify' },
};

/** An action of a later version has none. */
export function traitsOf({ action }: Action | { action?: Action['action'] }): Traits {
  return ACTIONS[action ?? 'run'] ?? {};
}
