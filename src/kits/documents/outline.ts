import { z } from 'zod';
import { formatPath } from '../../base/errors/path.ts';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { isJsonObject } from '../agents/json.ts';
import { dropNamedPattern, type JsonSchema } from '../agents/json-schema.ts';

const NOT_JSON = ['date', 'bigint', 'map', 'set', 'file', 'symbol'];

/** A place in a schema, seen through its references and alternatives. */
export class Outline {
  readonly json: JsonSchema;
  readonly #definitions: Record<string, unknown>;
  readonly #branches: JsonSchema[];

  /** @throws `INVALID_CONFIGURATION` for a field that no JSON value can fit. */
  static of(schema: z.ZodObject, owner: string): Outline {
    const { $schema: _draft, ...json } = z.toJSONSchema(z.object(schema.shape), {
      io: 'input',
      target: 'draft-7',
      unrepresentable: 'any',
      override({ zodSchema, jsonSchema, path }) {
        dropNamedPattern({ jsonSchema });
        const { type, coerce } = zodSchema._zod.def as { type: string; coerce?: boolean };
        if (type === 'date' && coerce) Object.assign(jsonSchema, { type: 'string', format: 'date' });
        if (coerce || !NOT_JSON.includes(type)) return;
        const field = formatPath(path.filter((_key, at) => path[at - 1] === 'properties'));
        const way = type === 'date' ? 'Use z.iso.date() or z.coerce.date().' : 'Take a JSON value, and transform it.';
        throw new PerdureError('INVALID_CONFIGURATION', `${owner} cannot fill "${field}", which is a ${type}. ${way}`);
      },
    });
    const plain: JsonSchema = JSON.parse(JSON.stringify(json));
    return new Outline(plain, isJsonObject(plain.definitions) ? plain.definitions : {});
  }

  private constructor(json: JsonSchema, definitions: Record<string, unknown>) {
    this.json = json;
    this.#definitions = definitions;
    const branches = new Set([json]);
    for (const { $ref, anyOf, oneOf, allOf } of branches) {
      const named = typeof $ref === 'string' ? definitions[$ref.replace('#/definitions/', '')] : undefined;
      for (const branch of [named, anyOf, oneOf, allOf].flat()) if (isJsonObject(branch)) branches.add(branch);
    }
    this.#branches = [...branches];
  }

  /** What its alternatives give for a keyword. */
  all(keyword: string): unknown[] {
    return this.#branches.flatMap((branch) => branch[keyword] ?? []);
  }

  takes(type: 'string' | 'number' | 'null' | 'array' | 'object'): boolean {
    return this.all('type').some((given) => (given === 'integer' ? 'number' : given) === type);
  }

  /** The keys that it names. A record has none. */
  get keys(): string[] {
    return [...new Set(this.all('properties').flatMap((properties) => Object.keys(properties as object)))];
  }

  child(key: string | number): Outline {
    const named = this.all('properties').flatMap((properties) =>
      Object.hasOwn(properties as object, key) ? [(properties as JsonSchema)[key]] : [],
    );
    const others = this.all(typeof key === 'number' ? 'items' : 'additionalProperties');
    const found = (named.length > 0 ? named : others).filter(isJsonObject);
    return new Outline(found[0] && found.length === 1 ? found[0] : { anyOf: found }, this.#definitions);
  }
}
