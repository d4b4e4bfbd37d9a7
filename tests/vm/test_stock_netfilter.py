"""The tests of delivery that depend most on the kernel's version and modules."""
from test_handover import (  # noqa: F401
    test_a_running_daemon_keeps_the_diversion_past_its_30_s_and_commits_nothing)
from test_kernel_state import (  # noqa: F401
    test_a_source_that_the_kernel_lost_at_link_up_is_joined_again,
    test_sources_that_change_while_the_link_is_down_are_right_once_it_is_up)
from test_other_programs import (  # noqa: F401
    test_a_relayed_report_is_what_the_kernel_sends_whatever_the_routes,
    test_a_ruleset_that_was_saved_during_delivery_loads_now_and_at_boot,
    test_while_we_deliver_a_local_router_still_hears_other_programs_join,
    test_while_we_deliver_a_raw_socket_sends_reports_as_they_are)
