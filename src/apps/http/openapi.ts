import { z } from 'zod';
import { mapRecord } from '../../base/values/wire.ts';
import { MANIFEST } from '../../platform/packages/own-manifest.ts';
import { type JsonSchema, jsonSchemaOf } from './json-schema.ts';
import type { Route } from './route.ts';
import { ROUTES } from './routes/table.ts';
import { problemSchema } from './schemas/errors.ts';
import { NAMED } from './schemas/named.ts';
import type { Service } from './service.ts';

const SCHEMAS = '#/components/schemas/';

/** By the name of each graph or signal, a reference to the schema of its input or data. */
type Served = Record<'inputs' | 'data', ReadonlyMap<string, JsonSchema>>;

/** The route table as OpenAPI 3.1, with the input of each graph and the data of each signal that is served. */
export function openApiDocument({ graphs, signals, authenticate }: Service): object {
  const schemas = namedSchemas();
  const add = (name: string, suffix: string, schema: z.ZodType): [string, JsonSchema] => {
    let id = `${name.replace(/[^\w.-]/g, '_')}.${suffix}`;
    while (Object.hasOwn(schemas, id)) id += '_';
    schemas[id] = movedTo(SCHEMAS + id, jsonSchemaOf(schema, 'input'));
    return [name, { $ref: SCHEMAS + id }];
  };
  const served = {
    inputs: new Map([...graphs.values()].map(({ name, inputSchema }) => add(name, 'Input', inputSchema))),
    data: new Map([...signals.values()].map(({ name, schema }) => add(name, 'Data', schema))),
  };
  const paths: Record<string, object> = {};
  for (const route of ROUTES)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(route, served) };
  return {
    openapi: '3.1.0',
    info: { title: 'Perdure', version: MANIFEST.version },
    servers: [{ url: '.' }],
    security: authenticate ? [{ bearer: [] }] : [],
    paths,
    components: { schemas, securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
  };
}

function operationOf(route: Route, { inputs, data }: Served): object {
  const { name, summary, admin, path, query, headers, body, response, events } = route;
  const content = (type: string, schema: JsonSchema): object => ({ content: { [type]: { schema } } });
  const pathParameters = [...path.matchAll(/\{(\w+)\}/g)].map(([, key]) => ({
    name: key,
    in: 'path',
    required: true,
    schema: { type: 'string', ...(key === 'graph' && { examples: [...inputs.keys()] }) },
  }));
  const success = events
    ? {
        200: {
          description: `Server-sent events. The data of each is a ${NAMED.get(events)?.id ?? 'value'} as JSON.`,
          ...content('text/event-stream', { type: 'string' }),
        },
        204: { description: 'No event is left.' },
      }
    : {
        [route.status ?? (response ? 200 : 204)]: {
          description: route.status === 202 ? 'Asked for.' : 'Done.',
          ...(response && content('application/json', referenceTo(response))),
        },
      };
  return {
    operationId: name,
    summary,
    description: admin && 'It needs the role "admin".',
    parameters: [...pathParameters, ...parametersOf(query, 'query'), ...parametersOf(headers, 'header')],
    requestBody: body && {
      required: !body.safeParse({}).success,
      ...content(
        'application/json',
        forEach('signal', 'data', data, forEach('graph', 'input', inputs, jsonSchemaOf(body, 'input'))),
      ),
    },
    responses: {
      ...success,
      default: {
        description: 'Refused, or failed.',
        ...content('application/problem+json', referenceTo(problemSchema)),
      },
    },
  };
}

function parametersOf(schema: z.ZodObject | undefined, place: string): object[] {
  const { properties = {}, required = [] } = (
    schema ? jsonSchemaOf(schema, 'input') : {}
  ) as z.core.JSONSchema.ObjectSchema;
  return Object.entries(properties).map(([name, one]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema: one,
  }));
}

/** A body that names a graph and gives its input has one form for each graph, and likewise with a signal and its data. */
function forEach(
  nameKey: string,
  valueKey: string,
  values: ReadonlyMap<string, JsonSchema>,
  body: JsonSchema,
): JsonSchema {
  const properties = body.properties as JsonSchema | undefined;
  if (!properties?.[nameKey] || !properties[valueKey] || values.size === 0) return body;
  return {
    oneOf: [...values].map(([name, value]) => ({
      ...body,
      properties: { ...properties, [nameKey]: { type: 'string', const: name }, [valueKey]: value },
    })),
  };
}

function referenceTo(schema: z.ZodType): JsonSchema {
  const id = NAMED.get(schema)?.id;
  return id === undefined ? jsonSchemaOf(schema, 'output') : { $ref: SCHEMAS + id };
}

function namedSchemas(): Record<string, JsonSchema> {
  const { schemas } = z.toJSONSchema(NAMED, {
    uri: (id) => SCHEMAS + id,
    unrepresentable: 'any',
    // Later versions may add fields to a response.
    override: ({ jsonSchema }) =>
      void (jsonSchema.additionalProperties === false && delete jsonSchema.additionalProperties),
  });
  return mapRecord(schemas, ({ $schema: _draft, $id: _id, ...schema }) => schema);
}

/** A schema whose references to its own parts hold at another place in a document. */
function movedTo(place: string, schema: JsonSchema): JsonSchema {
  return JSON.parse(JSON.stringify(schema), (key, value) =>
    key === '$ref' && typeof value === 'string' && value.startsWith('#') ? place + value.slice(1) : value,
  );
}
