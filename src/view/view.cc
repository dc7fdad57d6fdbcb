#include "view/view.h"

#include <ctemplate/template.h>

#include <exception>
#include <string>

namespace
{

using ctemplate::TemplateDictionary;

constexpr ctemplate::Strip strip = ctemplate::STRIP_BLANK_LINES;

bool load(const Asset *templates)
{
    bool loaded = true;
    for (; templates->name; templates++)
        loaded =
            ctemplate::StringToTemplateCache(templates->name, templates->bytes, strip) && loaded;
    // Otherwise an unknown name would be looked for on disk.
    ctemplate::mutable_default_template_cache()->Freeze();
    return loaded;
}

// NOLINTBEGIN(misc-no-recursion): as deep as a page's data, which the program builds
void fill(TemplateDictionary *dictionary, json_t *object);

void add_object(TemplateDictionary *parent, const char *name, json_t *object)
{
    const char *included = json_string_value(json_object_get(object, "template"));
    TemplateDictionary *child =
        included ? parent->AddIncludeDictionary(name) : parent->AddSectionDictionary(name);
    if (included)
        child->SetFilename(included);
    fill(child, object);
}

// Returns whether the value has anything in it.
bool add_value(TemplateDictionary *dictionary, const char *name, json_t *value)
{
    if (json_is_object(value)) {
        add_object(dictionary, name, value);
        return true;
    }
    if (json_is_array(value)) {
        for (size_t i = 0; i < json_array_size(value); i++)
            add_object(dictionary, name, json_array_get(value, i));
        if (json_array_size(value))
            dictionary->ShowSection(std::string("has_") + name);
        return json_array_size(value) > 0;
    }
    if (json_is_integer(value))
        dictionary->SetValue(name, std::to_string(json_integer_value(value)));
    else
        dictionary->SetValue(name, json_is_string(value) ? json_string_value(value) : "");
    bool is_set = json_is_true(value) || json_string_length(value) || json_integer_value(value);
    if (is_set)
        dictionary->ShowSection(name);
    return is_set;
}

void fill(TemplateDictionary *dictionary, json_t *object)
{
    const char *name = nullptr;
    json_t *value = nullptr;
    json_object_foreach (object, name, value)
        if (!add_value(dictionary, name, value))
            dictionary->ShowSection(std::string("no_") + name);
}
// NOLINTEND(misc-no-recursion)

} // namespace

bool view_render(const Asset *templates, const char *name, json_t *globals, json_t *data,
                 Buffer *out)
{
    try {
        static const bool loaded = load(templates);
        TemplateDictionary dictionary(name);
        const char *global = nullptr;
        json_t *value = nullptr;
        json_object_foreach (globals, global, value)
            dictionary.SetTemplateGlobalValue(global, json_string_value(value));
        fill(&dictionary, data);
        std::string page;
        if (!loaded || !ctemplate::ExpandTemplate(name, strip, &dictionary, &page))
            return false;
        buffer_add(out, page.data(), page.size());
        return true;
    } catch (const std::exception &) {
        return false;
    }
}
