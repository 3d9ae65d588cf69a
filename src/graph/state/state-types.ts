import type { z } from 'zod';
import type { Command, ResultOf } from '../nodes/results.ts';
import type { Channel } from './channels.ts';
import type { Overwrite, Removal } from './update.ts';

/** A graph's state: for each key, a zod schema (which keeps its last value) or a channel. */
export type StateShape = Record<string, z.ZodType | Channel>;

export type Flat<T> = { [K in keyof T]: T[K] } & {};
export type Awaitable<T> = T | Promise<T>;

/** Makes optional each key that may be `undefined`. */
type Loosen<T> = Flat<
  { [K in keyof T as undefined extends T[K] ? never : K]: T[K] } & {
    [K in keyof T as undefined extends T[K] ? K : never]?: T[K];
  }
>;

type ValueOf<C> = C extends Channel<infer Value> ? Value : z.output<C>;
type WriteOf<C> = C extends Channel ? NonNullable<C['types']>['write'] : z.input<C>;
type RemovalOf<C> = C extends Channel
  ? Removal<NonNullable<C['types']>['removable']>
  : undefined extends z.input<C>
    ? Removal<never>
    : never;

/** What a node sees. */
export type StateFrom<S> = Loosen<{ [K in keyof S]: ValueOf<S[K]> }>;
/** What a run starts with. */
export type InputFrom<S> = Loosen<{ [K in keyof S]: S[K] extends Channel ? WriteOf<S[K]> | undefined : WriteOf<S[K]> }>;
/** What a node may write. */
export type UpdateFrom<S> = { [K in keyof S]?: WriteOf<S[K]> | Overwrite<ValueOf<S[K]>> | RemovalOf<S[K]> };

/** What a node may return: nothing, an update, or a command to one of its `ends`. */
// biome-ignore lint/suspicious/noConfusingVoidType: a node with no `return` gives void
type Returned<S, Ends extends string> = void | null | UpdateFrom<S> | Command<UpdateFrom<S>, Ends>;

/** The same, maybe in a neverthrow `Result`, and maybe later. */
export type NodeResult<S, Ends extends string> = Later<Returned<S, Ends> | ResultOf<Returned<S, Ends>>>;
type Later<T> = T | PromiseLike<T>;

type KeysOf<R> = R extends { isOk(): boolean }
  ? R extends { value: infer Value }
    ? KeysOf<Value>
    : never
  : R extends Command<infer Update>
    ? KeysOf<Update>
    : R extends object
      ? keyof R
      : never;
type StrayKeys<R, S> = string extends KeysOf<R> ? never : Exclude<KeysOf<R>, keyof S>;

/** TypeScript lets a callback return extra keys. Intersecting its type with this one refuses them by name. */
export type KnownKeys<R, S> = [StrayKeys<Awaited<R>, S>] extends [never]
  ? unknown
  : { 'returns a key that is not in the state': StrayKeys<Awaited<R>, S> };
