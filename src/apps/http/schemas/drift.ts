/**
 * A question, a report and an event are declared as TypeScript types, which editors can show with their comments and the
 * sandbox can use. The schemas in this folder turn them into JSON, and drop any field that they do not name. This file
 * holds each schema to its type, and has nothing in it that runs.
 *
 * An error here such as `Type '"nodes.waits"' is not assignable to type 'never'` names a field that only one of the
 * two has: add it to the other. That a field's value fits its schema is checked where a route returns it.
 */
import type { z } from 'zod';
import type { RunEvent } from '../../../client/internal.ts';
import type { Question } from '../../../graph/questions/question.ts';
import type { Report } from '../../../graph/report.ts';
import type { eventSchema } from './events.ts';
import type { questionSchema } from './questions.ts';
import type { reportSchema } from './runs.ts';

export type NoDrift = [
  None<Drift<Question, z.input<typeof questionSchema>>>,
  None<Drift<Report, z.input<typeof reportSchema>>>,
  None<Drift<RunEvent, z.input<typeof eventSchema>>>,
];

type None<Found extends never> = Found;

type Drift<A, B> = Exclude<Paths<A>, Paths<B>> | Exclude<Paths<B>, Paths<A>>;

/** Every field of a type, as in `nodes.status`, and every word that one can hold, as in `nodes.status.failed`. */
type Paths<T> = T extends readonly (infer Item)[]
  ? Paths<Item>
  : T extends string
    ? Exclude<T, string extends T ? T : never>
    : T extends Date | number | boolean | undefined
      ? never
      : string extends keyof T
        ? never
        : `${T extends { type: infer Type extends string } ? `${Type}: ` : ''}${FieldPaths<T>}`;

/** Methods are left out. An error is not looked into, since its schema omits on purpose what must stay with the server. */
type FieldPaths<T, Key = keyof T> = Key extends keyof T & string
  ? T[Key] extends (...args: never[]) => unknown
    ? never
    : Key | (Key extends 'error' ? never : `${Key}.${Paths<T[Key]>}`)
  : never;
