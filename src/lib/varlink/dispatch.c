#include "lib/varlink/dispatch.h"

#include "lib/varlink/private.h"

static const char service_description[] =
    "# Tells what a Varlink service is and which interfaces it has.\n"
    "interface " VARLINK_SERVICE "\n\n"
    "method GetInfo() -> (vendor: string, product: string, version: string, url: string, "
    "interfaces: []string)\n\n"
    "method GetInterfaceDescription(interface: string) -> (description: string)\n\n"
    "error InterfaceNotFound (interface: string)\n\n"
    "error MethodNotFound (method: string)\n\n"
    "error MethodNotImplemented (method: string)\n\n"
    "error InvalidParameter (parameter: string)\n\n"
    "error ExpectedMore ()\n";

static void fail_naming(struct peer *peer, const char *error, const char *key, const char *text,
                        size_t length) {
    peer_fail_as(peer, error, json_pack("{ss%}", key, text, length));
}

static void get_info(struct peer *peer, UNUSED const json_t *parameters, UNUSED void *context) {
    const struct service *service = &peer->server->service;
    peer_reply(peer,
               json_pack("{ss ss ss ss s[sss]}", "vendor", service->product, "product",
                         service->product, "version", service->version, "url", "man:igmphd(8)",
                         "interfaces", VARLINK_SERVICE, VARLINK_INTERFACE, VARLINK_ALIAS));
}

static json_t *describe_as(const char *text, const char *name) {
    static const char declaration[] = "\ninterface " VARLINK_ALIAS;
    const char *rest = strstr(text, declaration) + strlen(declaration);
    return json_pack("{ss%++}", "description", text, (size_t)(rest - text) - strlen(VARLINK_ALIAS),
                     name, rest);
}

static void get_description(struct peer *peer, const json_t *parameters, UNUSED void *context) {
    const char *name = message_string(parameters, "interface");
    if (strcmp(name, VARLINK_INTERFACE) == 0 || strcmp(name, VARLINK_ALIAS) == 0)
        peer_reply(peer, describe_as(peer->server->service.description, name));
    else if (strcmp(name, VARLINK_SERVICE) == 0)
        peer_reply(peer, json_pack("{ss}", "description", service_description));
    else
        fail_naming(peer, VARLINK_SERVICE ".InterfaceNotFound", "interface", name, strlen(name));
}

static const struct method service_methods[] = {
    {"GetInfo", get_info, {{0}}},
    {"GetInterfaceDescription", get_description, {{"interface", FIELD_STRING, true}}},
    {0},
};

static bool has_type(const json_t *value, enum field_type type) {
    if (type != FIELD_STRINGS)
        return type == FIELD_BOOL ? json_is_boolean(value) : json_is_string(value);
    FOR_EACH_JSON (item, value)
        if (!json_is_string(item))
            return false;
    return json_is_array(value);
}

static bool is_absent(const json_t *value) {
    return !value || json_is_null(value);
}

static const char *first_bad_parameter(const struct method *method, json_t *parameters) {
    if (!is_absent(parameters) && !json_is_object(parameters))
        return "parameters";
    for (const struct field *field = method->fields; field->name; field++) {
        const json_t *value = json_object_get(parameters, field->name);
        if (is_absent(value) ? field->required : !has_type(value, field->type))
            return field->name;
    }
    for (void *at = json_object_iter(parameters); at; at = json_object_iter_next(parameters, at)) {
        const struct field *field = method->fields;
        while (field->name && strcmp(field->name, json_object_iter_key(at)) != 0)
            field++;
        if (!field->name)
            return json_object_iter_key(at);
    }
    return NULL;
}

static bool names(const char *text, size_t length, const char *interface) {
    return length == strlen(interface) && memcmp(text, interface, length) == 0;
}

static const struct method *find_method(struct peer *peer, const char *name) {
    const char *dot = strrchr(name, '.');
    const size_t length = dot ? (size_t)(dot - name) : strlen(name);
    peer->uses_alias = names(name, length, VARLINK_ALIAS);
    const struct method *method = names(name, length, VARLINK_SERVICE) ? service_methods
                                  : peer->uses_alias || names(name, length, VARLINK_INTERFACE)
                                      ? peer->server->service.methods
                                      : NULL;
    if (!method) {
        fail_naming(peer, VARLINK_SERVICE ".InterfaceNotFound", "interface", name, length);
        return NULL;
    }
    for (; dot && method->name; method++)
        if (strcmp(method->name, dot + 1) == 0)
            return method;
    fail_naming(peer, VARLINK_SERVICE ".MethodNotFound", "method", name, strlen(name));
    return NULL;
}

void dispatch_call(struct peer *peer, json_t *call) {
    peer->oneway = message_flag(call, "oneway");
    peer->more = message_flag(call, "more") && !peer->oneway;
    const char *name = message_string(call, "method");
    const struct method *method = name ? find_method(peer, name) : NULL;
    if (name && !method)
        return;
    json_t *parameters = json_object_get(call, "parameters");
    const char *bad = method ? first_bad_parameter(method, parameters) : "method";
    if (bad)
        fail_naming(peer, VARLINK_SERVICE ".InvalidParameter", "parameter", bad, strlen(bad));
    else
        method->handler(peer, parameters, peer->server->service.context);
}
