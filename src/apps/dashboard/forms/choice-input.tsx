import type { VNode } from 'preact';
import { Choices } from './choices.tsx';
import type { ChoiceField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';

const MOST_SIDE_BY_SIDE = 4;

export function ChoiceInput({ onChange, ...props }: FieldProps<ChoiceField>): VNode {
  const { field } = props;
  const { options, chosen, ifEmpty } = field;
  const described = options.some(({ description }) => description);
  if (options.length > MOST_SIDE_BY_SIDE && !described) {
    return (
      <FieldFrame {...props}>
        {(ties) => (
          <select
            {...ties}
            value={chosen}
            onChange={(event) => onChange({ ...field, chosen: Number(event.currentTarget.value) })}
          >
            <option value={-1}>{ifEmpty ? 'Not set' : 'Choose…'}</option>
            {options.map(({ label }, index) => (
              <option key={index} value={index}>
                {label}
              </option>
            ))}
          </select>
        )}
      </FieldFrame>
    );
  }
  return (
    <FieldFrame {...props} group>
      {(ties) => (
        <Choices
          type="radio"
          ties={ties}
          options={options}
          checked={[options[chosen]?.value]}
          onPress={(_value, index) => onChange({ ...field, chosen: index })}
        >
          {ifEmpty && chosen >= 0 && (
            <button type="button" class="link" onClick={() => onChange({ ...field, chosen: -1 })}>
              Clear
            </button>
          )}
        </Choices>
      )}
    </FieldFrame>
  );
}
