import { formatPath, type Path } from '../../../base/errors/path.ts';
import type { Doubt, Draft } from '../extraction.ts';
import type { Source } from '../rules/finding.ts';

export type Scalar = string | number | boolean;

export class Leaf {
  readonly value: Scalar;
  readonly source: Source | undefined;
  readonly doubts: readonly string[];

  constructor(value: Scalar, source?: Source, doubts: readonly string[] = []) {
    this.value = value;
    this.source = source;
    this.doubts = doubts;
  }

  doubting(...doubts: readonly string[]): Leaf {
    return new Leaf(this.value, this.source, [...new Set([...this.doubts, ...doubts])]);
  }
}

/** A value whose scalars carry their places and doubts, which so follow them through a merge. */
export type Tree = Leaf | Tree[] | Branch;
export type Branch = Map<string, Tree>;

export function toTree(value: unknown, leafAt: (value: Scalar, path: Path) => Leaf, path: Path = []): Tree {
  if (Array.isArray(value)) return value.map((item, index) => toTree(item, leafAt, [...path, index]));
  if (typeof value !== 'object') return leafAt(value as Scalar, path);
  return new Map(Object.entries(value ?? {}).map(([key, field]) => [key, toTree(field, leafAt, [...path, key])]));
}

export function* leavesOf(tree: Tree, path: Path = []): Generator<readonly [Path, Leaf]> {
  if (tree instanceof Leaf) yield [path, tree];
  else for (const [key, child] of tree.entries()) yield* leavesOf(child, [...path, key]);
}

/** The scalars of a plain value, by path. */
export function scalarsOf(value: unknown): Map<string, Scalar> {
  const leaves = [...leavesOf(toTree(value, (scalar) => new Leaf(scalar)))];
  return new Map(leaves.map(([path, leaf]) => [formatPath(path), leaf.value]));
}

/** `others` are doubts about what the tree does not hold. */
export function toDraft(tree: Branch, others: readonly Doubt[] = []): Draft {
  const leaves = [...leavesOf(tree)].map(([path, leaf]) => ({ field: formatPath(path), ...leaf }));
  return {
    value: plain(tree) as Draft['value'],
    fields: Object.fromEntries(leaves.map(({ field, value, source }) => [field, { value, ...source }])),
    doubts: [...leaves.flatMap(({ field, doubts }) => doubts.map((message) => ({ field, message }))), ...others],
  };
}

function plain(tree: Tree): unknown {
  if (tree instanceof Leaf) return tree.value;
  return Array.isArray(tree)
    ? tree.map(plain)
    : Object.fromEntries([...tree].map(([key, child]) => [key, plain(child)]));
}
