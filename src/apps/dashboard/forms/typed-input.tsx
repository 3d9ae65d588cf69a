import type { VNode } from 'preact';
import type { TypedField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';

export function TypedInput({ onChange, ...props }: FieldProps<TypedField>): VNode {
  const { field } = props;
  const { as, text } = field;
  const box = {
    value: text,
    onInput: (event: { currentTarget: { value: string } }) => onChange({ ...field, text: event.currentTarget.value }),
  };
  return (
    <FieldFrame {...props}>
      {(ties) => {
        if (as === 'text') return <textarea rows={1} {...ties} {...box} />;
        if (as === 'json' || as === 'any') {
          const placeholder = as === 'json' ? 'JSON' : 'Text or JSON';
          return <textarea class="code" rows={3} spellcheck={false} placeholder={placeholder} {...ties} {...box} />;
        }
        if (as === 'line') return <input type="text" {...ties} {...box} />;
        if (as === 'date') return <input class="short" type="date" {...ties} {...box} />;
        if (as === 'date-time') return <input class="short" type="datetime-local" {...ties} {...box} />;
        // A box of type "number" reports what it cannot read as empty, and an optional value would be lost unseen.
        return <input class="short" type="text" autocomplete="off" {...ties} {...box} />;
      }}
    </FieldFrame>
  );
}
